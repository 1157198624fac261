"""Each command's result as lines of plain text."""

from collections.abc import Callable, Hashable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from vaxnet.errors import counted, printable
from vaxnet.model.aims import AIMS
from vaxnet.model.base_plan import BasePlan, evidence_of, question_of
from vaxnet.model.estimates import Estimate
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Network
from vaxnet.model.plan import NetworkPlan, Plan
from vaxnet.model.restriction import Restriction
from vaxnet.model.timeline import Days
from vaxnet.report import findings, wording
from vaxnet.report.numbers import bound, figure_of, number, percent, with_error
from vaxnet.report.restrictions import unit_names
from vaxnet.spelling import option

if TYPE_CHECKING:
    from vaxnet import Backtest, Comparison, Frontier, Inspection, Problem, Simulation
    from vaxnet.studies.experiment import Experiment

_NAMED = 20
_GROUPS = 50
_MOST_ROWS = 500
_ESTIMATES = "  These are estimates; +/- gives a standard error."


def describe(
    result: Any, network: Network | None, problem: "Problem | None", assumed: Sequence[str]
) -> list[str]:
    """Without a network, `assumed` is all that there is to say of the input."""
    kind = type(result).__name__
    warnings = [f"Warning: {each}" for each in result.warnings]
    lines = [*assumed[:1], *_notes(assumed[1:])]
    if network is not None:
        notes = result.notes if kind == "Inspection" else network.notes
        lines = [f"Read {wording.network_line(network)} from {network.source}.", *_notes(notes)]
        lines += _indented(wording.hubs_line(network))
    if problem is not None:
        lines += ["Assumed:", *_notes(wording.bearing_on(result, problem.notes))]
    if not isinstance(result, BasePlan):
        return [*lines, *([""] if lines else []), *_DESCRIBERS[kind](result), *warnings, ""]
    lines += [*_indented([wording.goal(result)]), ""]
    lines += [wording.headline(result), *wording.achievement(result)]
    if isinstance(result, GroupPlan):
        lines += findings.savings(result)
    told_apart = 2 * (result.status == "unreachable")  # The cause and the remedy are an error.
    lines += [*wording.remarks(result)[told_apart:], *warnings, *listed(result)]
    if result.scenarios:
        caption, header, rows = findings.corner_table(result)
        lines += ["", caption, *_table(header, rows)]
    if problem and problem.group_by and isinstance(result, Plan):
        lines += _coverage(result, problem.group_by)
    return [*lines, ""]


def listed(plan: Any) -> list[str]:
    """The top of a plan's list, or its table of groups."""
    return _DESCRIBERS[type(plan).__name__](plan)


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _notes(notes: Sequence[str]) -> list[str]:
    return _indented(wording.undoubted(notes))


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column to the left and the others to the right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    padded = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in cells)
    return _indented(list(map("  ".join, padded)))


def _names(people: Sequence[Hashable], total: int) -> str:
    named = ", ".join(map(str, people[:_NAMED]))
    return f"{named} and {total - _NAMED:,} more" if total > _NAMED else named


def _inspection(result: "Inspection") -> list[str]:
    degrees = {name: number(value) for name, value in result.degrees.items()}
    kind = "strongly connected component" if result.directed else "component"
    carried = result.r_carried_by
    threshold = "No chain of contacts comes back to where it began, so no outbreak can persist."
    if result.threshold is not None:
        threshold = (
            f"An outbreak can persist when the infection rate is over {number(result.threshold)} "
            "times the recovery rate."
        )
    return [
        *_first_contacts(result),
        f"{counted(result.components, kind)}, the largest of "
        f"{counted(result.largest_component, 'person', 'people')}; {result.isolated:,} isolated, "
        "with no contacts.",
        "Degrees (contacts a person): least {min}, median {median}, mean {mean}, "
        "most {max}.".format(**degrees),
        f"The spectral radius is {number(result.spectral_radius, 7)}. {threshold}",
        *([f"It is carried by about {number(carried, 3)} people."] if carried else []),
    ]


def first_contacts(result: "Inspection") -> tuple[list[str], list[list[str]]]:
    """A header, and the first few contacts as they were understood."""
    timed = result.first_time is not None
    header = ["from", "to"] if result.directed else ["person", "meets"]
    rows = [
        [each.source, each.target, number(each.weight), *[str(each.time)] * timed]
        for each in result.first_contacts
    ]
    return [*header, "weight", *["first at"] * timed], rows


def _first_contacts(result: "Inspection") -> list[str]:
    if not result.first_contacts:
        return []
    table = _table(*first_contacts(result))
    span = [f"The contacts run from {result.first_time} to {result.last_time}."]
    span *= result.first_time is not None
    return ["The first contacts, as they were understood:", *table, *span, ""]


def _people(plan: Plan) -> list[str]:
    evidence = evidence_of(plan)
    given = evidence.doses_given
    first = evidence.order[: min(given, _NAMED)]
    people = zip(evidence.roster.at(first), plan.dose[first], strict=True)
    named = [f"{who} ({percent(dose)})" if plan.fractional else who for who, dose in people]
    if len(plan.measures) > 1:
        named = [f"{who} ({plan.measure[place]})" for who, place in zip(named, first, strict=True)]
    more = f" {option('output', 'plan.csv')} lists everyone." if given > _NAMED else ""
    if evidence.situation.calendar.limited and given:
        lines = ["", f"Who on which day.{more}"]
        for day, group in groupby(zip(plan.day[first], named, strict=True), lambda pair: pair[0]):
            when = Days(evidence.first_date).moment(day)
            lines.append(
                f"  {when[0].upper()}{when[1:]}: {', '.join(str(who) for _, who in group)}"
            )
        return lines + [f"  and {given - _NAMED:,} more"] * (given > _NAMED)
    return ["", f"In order of priority: {_names(named, given)}.{more}"] if given else []


def _restricted(plan: Restriction) -> list[str]:
    own = evidence_of(plan)
    given = own.doses_given
    names = unit_names(own.units.part(own.order[: min(given, _NAMED)]), plan.directed)
    more = f" {option('output', 'plan.csv')} lists them all." if given > _NAMED else ""
    named = "; ".join(names) + f"; and {given - _NAMED:,} more" * (given > _NAMED)
    return ["", f"In order of priority: {named}.{more}"] if given else []


def _counts(plan: Any) -> str:
    """The heading for what a plan has so many of."""
    return (
        "restricted"
        if isinstance(plan, Restriction) or getattr(plan, "restricts", None)
        else "people"
    )


def _coverage(plan: Plan, column: str) -> list[str]:
    groups = plan.coverage(column)
    rows = [
        [group, f"{people:,}", f"{dosed:,}", percent(part), number(cost)]
        for group, people, dosed, part, cost in groups.head(_GROUPS).rows()
    ]
    more = [f"  and {groups.height - _GROUPS:,} more groups"] * (groups.height > _GROUPS)
    return ["", *_table([column, "people", "vaccinated", "share", "cost"], rows), *more]


def _groups(plan: GroupPlan) -> list[str]:
    header, rows = findings.group_table(plan)
    lines = ["", *_table(header, rows[:_MOST_ROWS])]
    if len(rows) > _MOST_ROWS:
        lines.append(
            f"  and {len(rows) - _MOST_ROWS:,} more. {option('output', 'plan.csv')} lists all."
        )
    if plan.rules:
        rivals = findings.with_its_rules(plan).items()
        aims = plan.rules[0].estimates.given
        rows = [[name, *_outlook(row)[: len(aims)], f"{row.r_after:.3f}"] for name, row in rivals]
        lines += [
            "",
            *_table(
                ["for the same cost" if plan.budget is None else "for the same budget", *aims, "R"],
                rows,
            ),
        ]
    return lines


def _skipped(result: "Comparison") -> list[str]:
    return _indented([f"{method} was skipped: {why}." for method, why in result.skipped.items()])


def _outlook(row: Any) -> list[str]:
    return [figure_of(aim, estimate) for aim, estimate in row.estimates.given.items()]


def _spend(row: Any) -> list[str]:
    return [f"{row.vaccinated:,}", number(row.cost, 6)]


def _rules(result: "Comparison") -> list[str]:
    rows = []
    plan = result.plans["auto"]
    extra = "cost" if plan.budget is None else result.minimize
    for row in result.methods:
        excess = figure_of(extra, Estimate(row.excess, row.excess_error))
        excess = (
            ("within noise" if isinstance(plan, NetworkPlan) else "0")
            if row.within_noise and extra != "cost"
            else excess
        )
        excess = "-" if row.method == "auto" else excess
        rows.append([row.method, *_spend(row), *_outlook(row), f"{row.r_after:.3f}", excess])
    aims = result.methods[0].estimates.given
    table = _table(
        [
            "method",
            _counts(plan),
            "cost",
            *aims,
            "R",
            f"extra {extra.upper() if extra == 'r' else extra}",
        ],
        rows,
    )
    return [
        *table,
        *_skipped(result),
        *[_ESTIMATES] * isinstance(plan, NetworkPlan),
        "",
        findings.against_rules(result),
    ]


def _methods(result: "Comparison") -> list[str]:
    best = result.plans["auto"]
    header = ["method", _counts(best), "cost", "R", "gap"]
    rows = [
        [row.method, *_spend(row), f"{row.r_after:.4f}", percent(row.gap)] for row in result.methods
    ]
    if result.methods[0].paper_objective is not None:
        header += ["paper's c.b", "residual"]
        for cells, row in zip(rows, result.methods, strict=True):
            residual = "-" if row.paper_residual is None else number(row.paper_residual, 3)
            cells += [number(row.paper_objective, 5), residual]
    limit = f"No plan costs less than {bound(result.lower_bound)}."
    if best.budget is not None:
        limit = f"No plan within the budget gets R below {bound(result.r_lower_bound or 0, 5)}."
    elif result.paper_bound is not None:
        dual = "needs a symmetric network"
        if result.paper_dual is not None:
            dual = f"= {number(result.paper_dual, 5)}"
        limit += f" The paper's bound is {bound(result.paper_bound, 5)} (D* {dual})."
    return [*_table(header, rows), *_skipped(result), "", limit]


def _comparison(result: "Comparison") -> list[str]:
    best = result.plans["auto"]
    if isinstance(best, GroupPlan):
        return [*_rules(result), *wording.remarks(best)]
    lines = _rules(result) if question_of(best).aim.estimated else _methods(result)
    settled = {"every": result.in_every_optimum, "no": result.in_no_optimum}
    for words, people in (
        settled.items() if best.budget is None and result.paper_bound is not None else ()
    ):
        named = f" ({_names(people, len(people))})" if people else ""
        count = counted(len(people), "person", "people")
        lines.append(f"Proved to be in {words} optimal plan: {count}{named}.")
    return [*lines, *best.notes]


def _frontier(result: "Frontier") -> list[str]:
    points = result.points
    if (aim := AIMS[result.minimize]).estimated:
        rows = [[*_spend(point), *_outlook(point), f"{point.r:.3f}"] for point in points]
        table = _table([_counts(result), "cost", *points[0].estimates.given, "R"], rows)
        table += [_ESTIMATES] * any(
            point.expected_harm_error or point.risk_error for point in points
        )
        return [f"{aim.best.capitalize()} found for each budget:", *table, *result.notes]
    rows = [[f"{point.r:.4f}", number(point.cost, 6), bound(point.lower_bound)] for point in points]
    heading = f"The cost of each R{', in partial doses' if result.fractional else ''}:"
    return [heading, *_table(["R", "cost", "proved at least"], rows), *result.notes]


def _simulation(result: "Simulation") -> list[str]:
    arms = findings.arms(result)
    if not result.runs:
        return [*wording.undoubted(result.notes), "", *_by_equations(arms)]
    if result.final_sizes is not None:
        return [*wording.undoubted(result.notes), "", *_final_sizes(arms), "", *_at_risk(result)]
    rows = []
    for name, arm in arms.items():
        assert arm.mean_field is not None
        shares = (arm.mean.max(), arm.mean[-1], arm.mean_field[-1], arm.extinct)
        peak, end, *rest = map(percent, shares)
        band = f"{percent(arm.low[-1])} to {percent(arm.high[-1])}"
        rows.append([name, peak, end, band, *rest, number(arm.infections, 3)])
    header = "infected with,peak,at the end,9 runs in 10,mean field,died out,new infections"
    return [*wording.undoubted(result.notes), "", *_table(header.split(","), rows)]


def _by_equations(arms: dict[str, "Simulation"]) -> list[str]:
    columns: dict[str, Callable[[Simulation], str]] = {
        "infections": lambda arm: number(arm.infections),
        "harm": lambda arm: number(arm.harm or 0),
        "peak infectious": lambda arm: percent(arm.peak or 0),
        "on day": lambda arm: number(arm.peak_time or 0, 3),
    }
    if all(arm.harm in (None, arm.infections) for arm in arms.values()):
        del columns["harm"]
    rows = [[name, *(cell(arm) for cell in columns.values())] for name, arm in arms.items()]
    return _table(["with", *columns], rows)


def _final_sizes(arms: dict[str, "Simulation"]) -> list[str]:
    rows = []
    for name, arm in arms.items():
        assert arm.final_sizes is not None
        low, median, high = np.quantile(arm.final_sizes, (0.05, 0.5, 0.95), method="nearest")
        mean = with_error(arm.infections, arm.infections_error)
        peak = (percent(arm.peak or 0), number(arm.peak_time or 0, 3))
        rows.append(
            [name, mean, f"{median:,}", f"{low:,} to {high:,}", percent(arm.risk or 0), *peak]
        )
    large = f"{next(iter(arms.values())).outbreak_size:,} or more"
    header = [
        "new infections with",
        "mean",
        "median",
        "9 runs in 10",
        large,
        "peak infectious",
        "on day" if next(iter(arms.values())).days.known else "at time",
    ]
    return [*_table(header, rows), _ESTIMATES]


def _at_risk(result: "Simulation") -> list[str]:
    table = result.chances()
    rows = table.filter(table["chance"] < 1).head(5).select("id", "chance").rows()
    named = ", ".join(f"{person} ({percent(chance)})" for person, chance in rows)
    more = f"{option('chances', 'FILE')} lists everyone."
    return [f"Most likely to be infected: {named}. {more}"] if rows else []


def _backtest(result: "Backtest") -> list[str]:
    names = {
        "degree": "most contacts first", "random": "at random", "hindsight": "with hindsight",
        "none": "no doses",
    }  # fmt: skip
    if isinstance(result.plan, Restriction):
        names |= {"degree": "largest first", "none": "no restriction"}
    contenders: dict[str, Any] = {"the plan": result}
    contenders |= {words: result.baselines[name] for name, words in names.items()}
    columns: dict[str, Callable[[Any], str]] = {"R": lambda row: f"{row.r_later:.3f}"}
    if result.infections_later is not None:
        columns["infections"] = lambda row: number(row.infections_later, 3)
    if result.harm_later != result.infections_later:
        columns["harm"] = lambda row: number(row.harm_later, 3)
    if result.risk_later is not None:
        columns["risk"] = lambda row: percent(row.risk_later)
    rows = [[name, *(cell(row) for cell in columns.values())] for name, row in contenders.items()]
    header = ["on the later records, for the same spend", *columns]
    lines = [*wording.undoubted(result.notes), "", *findings.unseen(result), ""]
    caveat = "This is an estimate from one split of one log. It proves nothing about other days."
    return [*lines, *_table(header, rows), "", caveat]


def _experiment(result: "Experiment") -> list[str]:
    lines = []
    for case in result.cases:
        lines += [f"R0 = {case.r0}", *_methods(case.comparison), ""]
    verdicts = {True: "yes", False: "no", None: "-"}
    claims = [case.claims for case in result.cases]
    rows = [[claim, *(verdicts[case[claim]] for case in claims)] for claim in claims[0]]
    heads = ["Does it hold here that", *(f"R0 {case.r0}" for case in result.cases)]
    return [*lines, *_table(heads, rows)]


# By name, so that a command imports only the module of its own result.
_DESCRIBERS: dict[str, Callable[[Any], list[str]]] = {
    "Inspection": _inspection,
    "Plan": _people,
    "Restriction": _restricted,
    "GroupPlan": _groups,
    "Verification": lambda result: [*wording.undoubted(result.notes), *findings.verdict(result)],
    "Comparison": _comparison,
    "Frontier": _frontier,
    "Simulation": _simulation,
    "Backtest": _backtest,
    "Experiment": _experiment,
}
