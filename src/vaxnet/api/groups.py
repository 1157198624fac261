"""`groups`: what share of each age or role to vaccinate, from a matrix of their contacts."""

import time
from dataclasses import replace
from typing import Any

from vaxnet.api.coverage import answered
from vaxnet.api.disease import model_of
from vaxnet.api.mixing import described, group_values, oriented, scaled
from vaxnet.api.questions import check_question
from vaxnet.errors import InputError, doubts, numeric, one_of
from vaxnet.io.groups.matrix import read_matrix
from vaxnet.io.groups.sizes import read_sizes
from vaxnet.model.group_plan import GroupEvidence, GroupPlan
from vaxnet.model.mixing import GROUP_VALUES, Mixing
from vaxnet.model.network import Column, Reading
from vaxnet.model.population import Target
from vaxnet.model.question import AIMS
from vaxnet.runtime import Clock, using_threads
from vaxnet.spelling import option


def groups(
    matrix: Any,
    sizes: Any,
    *,
    totals: bool = False,
    orientation: str | None = None,
    policy_by: Column | None = None,
    r0: float | None = None,
    attack_rate: float | None = None,
    infection_rate: float | None = None,
    disease: str | None = None,
    vaccine: str | None = None,
    target_r: float | None = None,
    decay: float | None = None,
    budget: float | None = None,
    minimize: str = "r",
    initial: float | None = None,
    time_limit: float | None = None,
    id_column: Column | None = None,
    sheet: Column | None = None,
    member: str | None = None,
    encoding: str | None = None,
    **values: Any,
) -> GroupPlan:
    """The cheapest coverage of each group that meets a target, or the best that a budget buys.

    Parameters:
        matrix: A path, an array or a data frame, labelled or bare. It says what one member of a
            group does: the cases that they cause, or their contacts.
        sizes: A path or a data frame with a row a group and a column "size", a mapping, or a list.
            Its age bands may be finer than the matrix's.
        totals: The matrix holds whole groups' contacts.
        orientation: "rows" or "columns": which of them is the one who infects. By default, the
            way in which contact is nearest to reciprocal, or for a next-generation matrix, columns.
        policy_by: A column of `sizes`. Groups with one value in it share a coverage.
        r0, attack_rate, infection_rate: At most one, to scale the matrix. With none it is the
            next-generation matrix itself.
        disease, vaccine: As in `Problem`. An aim of infections or harm implies "sir".
        target_r, decay, budget, minimize, time_limit: As in `plan`.
        initial: The share of each group who are first cases. By default next to none.
        id_column: The column of labels in `sizes`.
        sheet, member, encoding: As in `read_network`, for the matrix.
        values: Any of cost, efficacy, efficacy_infectiousness, efficacy_severity, susceptibility,
            severity, recovery_rate, uptake (the highest coverage that can be reached) and coverage
            (so far). Each is a number, a list or a mapping by label, or a column of `sizes`.

    Example:
        >>> plan = vaxnet.groups([[2.0, 0.5], [0.5, 0.6]], {"young": 100, "old": 100})
        >>> [round(group.coverage, 2) for group in plan.groups]
        [0.77, 0.0]
    """
    started, notes = time.perf_counter(), list[str]()
    reading = Reading(sheet=sheet, member=member, encoding=encoding)
    if unknown := sorted(values.keys() - GROUP_VALUES.keys()):
        raise TypeError(f"groups() got an unexpected keyword argument {unknown[0]!r}")
    target = Target.of(target_r, decay, budget)
    aim = one_of(AIMS, minimize, "minimize")
    disease, vaccine = model_of(
        disease or ("sis" if aim == "r" and attack_rate is None else "sir"), vaccine, None
    )
    check_question(disease != "sis", target, aim, budget)
    if initial is not None and not 0 <= numeric(initial, "initial") < 1:
        raise InputError(
            f"The share infected at first ({option('initial')}) must be from 0 to below 1, not "
            f"{initial}."
        )
    if infection_rate is not None and values.get("recovery_rate") is None:
        raise InputError(
            f"{option('infection_rate')} needs {option('recovery_rate')}. Give both, or "
            f"{option('r0')}."
        )
    given = read_matrix(matrix, reading, notes)
    table = read_sizes(sizes, given, id_column, encoding, notes)
    own = group_values(given, table, values)
    cases = r0 is None and attack_rate is None and infection_rate is None
    side = oriented(given.entries, own["size"], orientation, totals, cases, notes)
    policies = table.labels if policy_by is None else table.shared(policy_by)
    mixing = Mixing(table.labels, given.entries, side, totals, 1.0, own, policies, disease, vaccine)
    with using_threads():
        mixing = scaled(mixing, r0, attack_rate, infection_rate, notes)
        first, *rest = described(mixing, given.source)
        by, said = None if policy_by is None else str(policy_by), (first, *notes, *rest)
        asked = GroupEvidence(
            mixing,
            by,
            reading,
            target,
            mixing.policy.box[0],
            None,
            [],
            mixing.policy,
            initial or 0.0,
            said,
        )
        read = time.perf_counter() - started
        found = answered(asked, mixing.policy.by_group(own["size"]), budget, aim, Clock(time_limit))
    return replace(
        found, warnings=doubts(notes) + found.warnings, seconds={**found.seconds, "read": read}
    )
