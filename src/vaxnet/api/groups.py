"""`groups`: what share of each age or role to vaccinate, from a matrix of their contacts."""

import time
from dataclasses import replace
from typing import Any

from vaxnet import defaults
from vaxnet.errors import doubts
from vaxnet.intake.matrix_meaning import Meaning, kind_in, rival_readings
from vaxnet.intake.mixing import mixing_of, with_first_cases
from vaxnet.intake.precedents import GroupPrecedent, only_one
from vaxnet.intake.questions import aim_in, question_for
from vaxnet.intake.ranges import Ranges
from vaxnet.intake.situations import kinds_of
from vaxnet.io.groups.matrix import read_matrix
from vaxnet.io.groups.sizes import read_sizes
from vaxnet.io.tables.selection import conditions_of, require_used
from vaxnet.model.aims import counted_aims
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.group_plan import GroupEvidence, GroupPlan
from vaxnet.model.network import Column, Reading
from vaxnet.model.question import Start
from vaxnet.model.ranges import Range
from vaxnet.planning.group_menus import plan_on_matrix
from vaxnet.planning.waiting import waiting_in_groups
from vaxnet.report.timing import rollout_notes
from vaxnet.report.wording import undoubted
from vaxnet.runtime import Clock, Progress, Resources, using_threads
from vaxnet.studies.corners import with_corners

_READING = ("sheet", "member", "encoding", "size_column")
_NEED_SIR = (
    "attack_rate", "secondary_cases", "outbreak_size", "delay", "doses_per_day",
    "horizon",
)  # fmt: skip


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
    initial: Any = None,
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
    matrix_kind: str | None = None,
    size_column: Column | None = None,
    where: Any = None,
    latent_period: Any = None,
    exposed: Any = None,
    delay: Any = None,
    doses_per_day: float | str | None = None,
    horizon: Any = None,
    measures: Any = None,
) -> GroupPlan:
    """The cheapest coverage of each group that meets a target, or the best that a budget buys.

    Parameters:
        matrix: A path, an array or a data frame, labelled or bare. It has a row and a
            column for each group.
        sizes: A path or a data frame with a row a group and a column "size", a mapping, or a list.
            It may be a population table, with ages finer than the matrix's.
        matrix_kind: "contacts" (the default where it is scaled), "cases", "totals", "pair-rates"
            or "visits". docs/inputs.md defines them.
        totals: The same as that kind.
        orientation: "at-risk": a row is the one at risk, as is the default for contacts. "rows" or
            "columns": that is the one who infects. The default for cases is "columns".
        policy_by: A column of `sizes`. Groups with one value in it share a coverage.
        r0, attack_rate, secondary_cases, infection_rate: At most one, to scale the matrix. With
            none it is the next-generation matrix itself.
        disease, vaccine: As in `Problem`. Whatever needs "sir" implies it.
        target_r, target_risk, decay, budget, minimize, outbreak_size, time_limit: As in `plan`.
        delay, doses_per_day, horizon: As in `Problem`. With any of them the plan has a `schedule`.
        id_column, size_column: The columns of labels and of sizes in `sizes`.
        where: As in `read_network`, for whichever of the two tables has the column.
        sheet, member, encoding: Likewise, for the matrix.
        cost, efficacy, efficacy_infectiousness, efficacy_severity: As in `Problem`, for each group.
        susceptibility, severity, recovery_rate, infectious_period: Likewise. Each of these is a
            number, a list or a mapping by label. A column of `sizes` with its name prevails.
        initial, exposed: Likewise: the share infected at the start, by default next to none, and
            the part of those who are not yet infectious, by default as the two periods are.
        latent_period, immune, infectiousness: Likewise. The immune are a share, and get doses too.
        coverage, max_coverage: Likewise: the share with a dose so far, and the most that could be.
        like, after: As in `Problem`: a plan for the same groups. `sizes` may then be None.
        executor, progress: As in `simulate`, for the corners of any `Range`.
        measures: As in `Problem`. A group that gets several has a row for each.
        uptake: Another name for `max_coverage`.

    Example:
        >>> plan = vaxnet.groups([[2.0, 0.5], [0.5, 0.6]], {"young": 100, "old": 100})
        >>> [round(group.coverage, 2) for group in plan.groups]
        [0.77, 0.0]
    """
    ranges = Ranges.among(locals())
    started = time.perf_counter()
    earlier = GroupPrecedent.of(*only_one(like, after))
    with using_threads():
        asked, meaning = _asked(matrix, sizes, ranges, earlier)
        read = time.perf_counter() - started
        resources = Resources(Clock(time_limit), executor, progress)
        with resources.clock.share(0.5 if asked.situation.corners else 1):
            plan = plan_on_matrix(asked, resources.clock)
        plan = with_corners(plan, None, resources)
        rivals = rival_readings(evidence_of(plan), meaning.rivals)
        timing = rollout_notes(plan, waiting_in_groups(evidence_of(plan)))
    notes = [*undoubted(timing), *plan.notes, *([earlier.beside(plan)] if earlier else [])]
    if plan.status == "unreachable":  # Its cause and its remedy come first.
        notes = [*plan.notes[:2], *(note for note in notes if note not in plan.notes[:2])]
    return replace(
        plan,
        notes=tuple(notes),
        warnings=(*plan.warnings, *rivals, *doubts(timing)),
        seconds={**plan.seconds, "read": read},
    )


def _asked(
    matrix: Any, sizes: Any, ranges: Ranges, earlier: GroupPrecedent | None
) -> tuple[GroupEvidence, Meaning]:
    arguments = ranges.worst
    notes: list[str] = []
    before = earlier.mixing if earlier else None
    chosen: dict[str, Any] = {name: arguments[name] for name in _READING} | {
        "where": conditions_of(arguments["where"])
    }
    reading = replace(
        earlier.reading if earlier else Reading(),
        **{name: value for name, value in chosen.items() if value is not None},
    )
    of_sizes = reading
    if before and sizes is None:
        sizes = dict(zip(before.labels, before.situation.population.size.tolist(), strict=True))
        of_sizes = Reading(size_column=arguments["size_column"])
    implies_sir = aim_in(arguments).estimated or any(
        arguments[name] is not None for name in _NEED_SIR
    )
    implies_sir &= not (before and before.situation.disease.caught_once)
    disease = arguments["disease"] or ("sir" if implies_sir else None)
    kinds = kinds_of(disease, arguments["vaccine"], before.situation if before else None)
    kind = kind_in(arguments["matrix_kind"], arguments["totals"]) or (before and before.kind)
    given = read_matrix(matrix, reading, notes, places=kind == "visits")
    policy_by = arguments["policy_by"]
    table = read_sizes(sizes, given, of_sizes, notes, arguments["id_column"], policy_by)
    require_used(chosen["where"], notes)
    mixing, meaning = mixing_of(given, table, kinds, ranges, notes, earlier)
    mixing, start = with_first_cases(mixing, table, arguments, earlier, notes)
    limited = mixing.situation.calendar.limited
    if limited and aim_in(arguments) in counted_aims() and arguments["budget"] is None:
        arguments = arguments | {"budget": mixing.policy.spent(mixing.policy.box[1])}
        notes.append("With no budget given, the supply of doses does not run out.")
    bearing = Start() if mixing.situation.on_calendar else start
    question = question_for(mixing.situation, arguments, bearing, simulated=True)
    asked = GroupEvidence(
        question=replace(question, fractional=True, start=start),
        reading=reading,
        situation=mixing.situation,
        mixing=mixing,
        by=(earlier and earlier.by) if policy_by is None else str(policy_by),
        policy=mixing.policy,
        assumptions=tuple(notes),
    )
    return asked, meaning
