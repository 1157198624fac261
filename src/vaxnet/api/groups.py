"""`groups`: what share of each age or role to vaccinate, from a matrix of their contacts."""

import time
from dataclasses import replace
from typing import Any

from vaxnet import defaults
from vaxnet.errors import bad, numeric
from vaxnet.intake.mixing import mixing_of
from vaxnet.intake.precedents import GroupPrecedent, only_one
from vaxnet.intake.questions import aim_in, question_for
from vaxnet.intake.ranges import Ranges
from vaxnet.intake.situations import kinds_of
from vaxnet.io.groups.matrix import read_matrix
from vaxnet.io.groups.sizes import read_sizes
from vaxnet.model.group_plan import GroupEvidence, GroupPlan
from vaxnet.model.network import Column, Reading
from vaxnet.model.question import Start
from vaxnet.model.ranges import Range
from vaxnet.planning.groups import plan_groups
from vaxnet.runtime import Clock, Progress, Resources, using_threads
from vaxnet.studies.corners import with_corners


def groups(
    matrix: Any,
    sizes: Any,
    *,
    totals: bool = False,
    orientation: str | None = None,
    policy_by: Column | None = None,
    r0: float | Range | None = None,
    attack_rate: float | Range | None = None,
    infection_rate: float | None = None,
    disease: str | None = None,
    vaccine: str | None = None,
    target_r: float | None = None,
    decay: float | None = None,
    budget: float | None = None,
    minimize: str = defaults.AIM,
    initial: float | None = None,
    time_limit: float | None = None,
    id_column: Column | None = None,
    sheet: Column | None = None,
    member: str | None = None,
    encoding: str | None = None,
    cost: Any = None,
    efficacy: Any = None,
    efficacy_infectiousness: Any = None,
    efficacy_severity: Any = None,
    susceptibility: Any = None,
    severity: Any = None,
    recovery_rate: Any = None,
    coverage: Any = None,
    max_coverage: Any = None,
    uptake: Any = None,
    immune: Any = None,
    infectiousness: Any = None,
    secondary_cases: float | Range | None = None,
    like: Any = None,
    after: Any = None,
    infectious_period: Any = None,
    executor: Any = None,
    progress: Progress | None = None,
    target_risk: float | None = None,
    outbreak_size: int | None = None,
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
        r0, attack_rate, secondary_cases, infection_rate: At most one, to scale the matrix. With
            none it is the next-generation matrix itself.
        disease, vaccine: As in `Problem`. Whatever needs "sir" implies it.
        target_r, target_risk, decay, budget, minimize, outbreak_size, time_limit: As in `plan`.
        initial: The share of each group who are first cases. By default next to none.
        id_column: The column of labels in `sizes`.
        sheet, member, encoding: As in `read_network`, for the matrix.
        cost, efficacy, efficacy_infectiousness, efficacy_severity: As in `Problem`, for each group.
        susceptibility, severity, recovery_rate, infectious_period: Likewise. Each of these is a
            number, a list or a mapping by label. A column of `sizes` with its name prevails.
        immune, infectiousness: Likewise. The immune are a share, and get doses as the rest do.
        coverage, max_coverage: Likewise: the share with a dose so far, and the most that could be.
        like, after: As in `Problem`: a plan for the same groups. `sizes` may then be None.
        executor, progress: As in `simulate`, for the corners of any `Range`.
        uptake: Another name for `max_coverage`.

    Example:
        >>> plan = vaxnet.groups([[2.0, 0.5], [0.5, 0.6]], {"young": 100, "old": 100})
        >>> [round(group.coverage, 2) for group in plan.groups]
        [0.77, 0.0]
    """
    ranges = Ranges.among(locals())
    arguments = ranges.worst
    started = time.perf_counter()
    notes: list[str] = []
    earlier = GroupPrecedent.of(*only_one(like, after))
    before = earlier.mixing if earlier else None
    if before and sizes is None:
        sizes = dict(zip(before.labels, before.situation.population.size.tolist(), strict=True))
    reading = Reading(sheet=sheet, member=member, encoding=encoding)
    observed = (attack_rate, secondary_cases, outbreak_size) != (None, None, None)
    implies_sir = observed or aim_in(arguments).estimated
    implies_sir &= not (before and before.situation.disease.caught_once)
    kinds = kinds_of(
        disease or ("sir" if implies_sir else None), vaccine, before.situation if before else None
    )
    start = Start(share=None if initial is None else numeric(initial, "initial"))
    if not 0 <= (start.share or 0) < 1:
        raise bad("initial", f"must be from 0 to below 1, not {initial}.")
    given = read_matrix(matrix, reading, notes)
    table = read_sizes(sizes, given, encoding, notes, id_column, policy_by)
    with using_threads():
        mixing = mixing_of(given, table, kinds, ranges, notes, earlier)
        question = question_for(mixing.situation, arguments, start, simulated=True)
        asked = GroupEvidence(
            question=replace(question, fractional=True),
            reading=reading,
            situation=mixing.situation,
            mixing=mixing,
            by=(earlier and earlier.by) if policy_by is None else str(policy_by),
            policy=mixing.policy,
            assumptions=tuple(notes),
        )
        read = time.perf_counter() - started
        resources = Resources(Clock(time_limit), executor, progress)
        with resources.clock.share(0.5 if mixing.situation.corners else 1):
            plan = plan_groups(asked, resources.clock)
        plan = with_corners(plan, None, resources)
    notes = [*plan.notes, *([earlier.beside(plan)] if earlier else [])]
    return replace(plan, notes=tuple(notes), seconds={**plan.seconds, "read": read})
