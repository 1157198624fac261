"""Each command's result as lines of plain text."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import astuple
from typing import TYPE_CHECKING, Any

import numpy as np

from vaxnet.errors import counted, printable
from vaxnet.model.aims import AIMS
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Network
from vaxnet.model.plan import Plan
from vaxnet.report import policies, wording
from vaxnet.report.policies import remarks
from vaxnet.report.wording import bound, number, percent

if TYPE_CHECKING:
    from vaxnet import Backtest, Comparison, Frontier, Inspection, Problem, Simulation, Verification
    from vaxnet.studies.experiment import Experiment

_NAMED = 20
_GROUPS = 50
_ESTIMATES = "  These are estimates; +/- gives a standard error."


def describe(
    result: Any, network: Network | None, problem: "Problem | None", assumed: Sequence[str]
) -> list[str]:
    """Without a network, `assumed` is all that there is to say of the input."""
    kind, warnings = type(result).__name__, [f"Warning: {each}" for each in result.warnings]
    lines = [*assumed[:1], *_notes(assumed[1:])]
    if network is not None:
        notes = result.notes if kind == "Inspection" else network.notes
        lines = [f"Read {wording.network_line(network)} from {network.source}.", *_notes(notes)]
    if problem is not None:
        lines += ["Assumed:", *_notes(problem.notes)]
    if not isinstance(result, Plan | GroupPlan):
        return [*lines, *([""] if lines else []), *_DESCRIBERS[kind](result), *warnings, ""]
    if result.status == "unreachable":
        lowest = f"The lowest reachable R is {number(result.r_after, 6)}."
        body = [f"No plan reaches the target. {lowest}", *warnings]
    elif isinstance(result, Plan):
        body = _plan(result, warnings, problem.group_by if problem else None)
    else:
        body = _coverage(result, warnings)
    return [*lines, *_indented([wording.goal(result)]), "", *body, ""]


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _notes(notes: Sequence[str]) -> list[str]:
    return _indented(wording.undoubted(notes))


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column to the left and the others to the right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return _indented(
        [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in cells
        ]
    )


def _names(people: Sequence[Hashable], total: int) -> str:
    named = ", ".join(map(str, people[:_NAMED]))
    return f"{named} and {total - _NAMED:,} more" if total > _NAMED else named


def _inspection(found: "Inspection") -> list[str]:
    degrees = {name: number(value) for name, value in found.degrees.items()}
    kind = "strongly connected component" if found.directed else "component"
    carried = found.r_carried_by
    threshold = "No chain of contacts comes back to where it began, so no outbreak can persist."
    if found.threshold is not None:
        threshold = (
            f"An outbreak can persist when the infection rate is over {number(found.threshold)} "
            "times the recovery rate."
        )
    return [
        f"{counted(found.components, kind)}, the largest of "
        f"{counted(found.largest_component, 'person', 'people')}; {found.isolated:,} isolated, "
        "with no contacts.",
        "Degrees (contacts a person): least {min}, median {median}, mean {mean}, "
        "most {max}.".format(**degrees),
        f"The spectral radius is {number(found.spectral_radius, 7)}. {threshold}",
        *([f"It is carried by about {number(carried, 3)} people."] if carried else []),
    ]


def _plan(plan: Plan, warnings: list[str], group_by: str | None) -> list[str]:
    lines = [wording.headline(plan), *wording.answer(plan), *plan.notes]
    lines += warnings
    evidence = evidence_of(plan)
    if given := evidence.doses_given:
        first = evidence.order[: min(given, _NAMED)]
        named = [
            f"{person} ({percent(dose)})" if plan.fractional else person
            for person, dose in zip(evidence.roster.at(first), plan.dose[first], strict=True)
        ]
        more = " -o plan.csv lists everyone." if given > _NAMED else ""
        lines += ["", f"In order of priority: {_names(named, given)}.{more}"]
    if group_by:
        groups = plan.coverage(group_by)
        rows = [
            [g, f"{people:,}", f"{dosed:,}", percent(share), number(cost)]
            for g, people, dosed, share, cost in groups.head(_GROUPS).rows()
        ]
        lines += ["", *_table([group_by, "people", "vaccinated", "share", "cost"], rows)]
        if groups.height > _GROUPS:
            lines.append(f"  and {groups.height - _GROUPS:,} more groups")
    return lines


def _coverage(plan: GroupPlan, warnings: list[str]) -> list[str]:
    lines = [policies.headline(plan), *policies.answer(plan), *policies.savings(plan)]
    rows = [
        [group.id, number(group.size), percent(group.coverage), number(group.doses)]
        for group in plan.groups
    ]
    lines += [*remarks(plan), *warnings, "", *_table(["group", "size", "coverage", "doses"], rows)]
    if plan.rules:
        rivals = [
            [name, *map(number, (row.expected_infections, row.expected_harm)), f"{row.r_after:.3f}"]
            for name, row in policies.beside_rules(plan).items()
        ]
        lines += ["", *_table(["for the same budget", "infections", "harm", "R"], rivals)]
    return lines


def _verification(verdict: "Verification") -> list[str]:
    lines = [
        *wording.undoubted(verdict.notes),
        f"Doses for {counted(verdict.vaccinated, 'person', 'people')} cost "
        f"{number(verdict.cost, 6)} and take R from {number(verdict.r_before)} to "
        f"{number(verdict.r_after, 6)}.",
    ]
    if verdict.expected_infections is not None:
        lines.append(
            f"Fresh runs give {wording.expected(verdict, 'infections')} infections, and a harm of "
            f"{wording.expected(verdict, 'harm')}."
        )
    elif verdict.lower_bound:
        lines.append(
            "The certificate proves that no plan that meets the target costs less than "
            f"{bound(verdict.lower_bound)}."
        )
    if not verdict.valid:
        return [*lines, "The plan is NOT valid:", *_indented(verdict.faults)]
    goal = "meets the target" if verdict.question.budget is None else "keeps to its budget"
    if verdict.lower_bound is None:
        return [*lines, f"The plan is valid: it {goal}."]
    unchecked = f"Not checked: its {', '.join(verdict.unchecked)}."
    return [*lines, f"The plan is valid: it {goal}, and its claims hold.", unchecked]


def _skipped(result: "Comparison") -> list[str]:
    return _indented([f"{method} was skipped: {why}." for method, why in result.skipped.items()])


def _impact(row: Any) -> list[str]:
    figures = (wording.expected(row, aim) for aim in ("infections", "harm"))
    return [f"{row.vaccinated:,}", number(row.cost, 6), *figures]


def _rules(result: "Comparison") -> list[str]:
    rows = []
    for row in result.methods:
        excess = (
            "within noise" if row.within_noise else wording.estimate(row.excess, row.excess_error)
        )
        rows.append(
            [
                row.method,
                *_impact(row),
                f"{row.r_after:.3f}",
                "-" if row.method == "auto" else excess,
            ]
        )
    header = [
        "method",
        "people",
        "cost",
        "infections",
        "harm",
        "R",
        f"extra {result.plans['auto'].minimize}",
    ]
    return [*_table(header, rows), *_skipped(result), _ESTIMATES, "", wording.against_rules(result)]


def _methods(result: "Comparison") -> list[str]:
    best = result.plans["auto"]
    rows = [
        [
            row.method,
            f"{row.vaccinated:,}",
            number(row.cost, 6),
            f"{row.r_after:.4f}",
            percent(row.gap),
            number(row.paper_objective, 5),
            "-" if row.paper_residual is None else number(row.paper_residual, 3),
        ]
        for row in result.methods
    ]
    lines = _table(["method", "people", "cost", "R", "gap", "paper's c.b", "residual"], rows)
    lines += _skipped(result)
    if best.budget is not None:
        return [
            *lines,
            "",
            f"No plan within the budget gets R below {bound(best.r_lower_bound or 0, 5)}.",
        ]
    dual = (
        "D* needs a symmetric network"
        if result.paper_dual is None
        else f"D* = {number(result.paper_dual, 5)}"
    )
    lines += [
        "",
        f"No plan costs less than {bound(result.lower_bound)}. The paper's bound is "
        f"{bound(result.paper_bound or 0, 5)} ({dual}).",
    ]
    return lines


def _comparison(result: "Comparison") -> list[str]:
    if (best := result.plans["auto"]).minimize != "r":
        return [*_rules(result), *best.notes]
    lines = _methods(result)
    if best.budget is not None:
        return [*lines, *best.notes]
    for words, people in (("every", result.in_every_optimum), ("no", result.in_no_optimum)):
        named = f" ({_names(people, len(people))})" if people else ""
        lines.append(
            f"Proved to be in {words} optimal plan: "
            f"{counted(len(people), 'person', 'people')}{named}."
        )
    return [*lines, *best.notes]


def _frontier(result: "Frontier") -> list[str]:
    if result.minimize != "r":
        rows = [[*_impact(point), f"{point.r:.3f}"] for point in result.points]
        return [
            f"{AIMS[result.minimize].best.capitalize()} found for each budget:",
            *_table(["people", "cost", "infections", "harm", "R"], rows),
            *([_ESTIMATES] if any(point.expected_harm_error for point in result.points) else []),
            *result.notes,
        ]
    rows = [
        [f"{point.r:.4f}", number(point.cost, 6), bound(point.lower_bound)]
        for point in result.points
    ]
    doses = ", in partial doses" if result.fractional else ""
    return [
        f"The cost of each R{doses}:",
        *_table(["R", "cost", "proved at least"], rows),
        *result.notes,
    ]


def _simulation(result: "Simulation") -> list[str]:
    arms = {"no vaccination": result}
    if result.baselines:
        arms = {
            "the plan": result,
            "same spend at random": result.baselines["random"],
            "no vaccination": result.baselines["none"],
        }
    if result.final_sizes is not None:
        return [*wording.undoubted(result.notes), "", *_final_sizes(arms), "", *_at_risk(result)]
    rows = [
        [
            name,
            percent(float(np.max(arm.mean))),
            percent(arm.mean[-1]),
            f"{percent(arm.low[-1])} to {percent(arm.high[-1])}",
            "-" if arm.mean_field is None else percent(arm.mean_field[-1]),
            percent(arm.extinct),
            number(arm.infections, 3),
        ]
        for name, arm in arms.items()
    ]
    header = [
        "infected with",
        "peak",
        "at the end",
        "9 runs in 10",
        "mean field",
        "died out",
        "new infections",
    ]
    return [*wording.undoubted(result.notes), "", *_table(header, rows)]


def _final_sizes(arms: dict[str, "Simulation"]) -> list[str]:
    rows = []
    for name, arm in arms.items():
        assert arm.final_sizes is not None
        low, median, high = np.quantile(arm.final_sizes, (0.05, 0.5, 0.95), method="nearest")
        mean = wording.estimate(arm.infections, arm.infections_error)
        peak = (percent(arm.peak or 0), number(arm.peak_time or 0, 3))
        rows.append([name, mean, f"{median:,}", f"{low:,} to {high:,}", *peak])
    header = ["new infections with", "mean", "median", "9 runs in 10", "peak infectious", "at time"]
    return [*_table(header, rows), _ESTIMATES]


def _at_risk(result: "Simulation") -> list[str]:
    table = result.chances()
    rows = table.filter(table["chance"] < 1).head(5).select("id", "chance").rows()
    named = ", ".join(f"{person} ({percent(chance)})" for person, chance in rows)
    return [f"Most likely to be infected: {named}. --chances FILE lists everyone."] if rows else []


def _backtest(result: "Backtest") -> list[str]:
    names = {
        "degree": "most contacts first",
        "random": "at random",
        "hindsight": "with hindsight",
        "none": "no doses",
    }
    found: list[Any] = [("the plan", result.r_later, result.infections_later, result.harm_later)]
    found += [(words, *astuple(result.baselines[name])) for name, words in names.items()]
    width = (
        2 + (result.infections_later is not None) + (result.harm_later != result.infections_later)
    )
    rows = [
        [name, f"{r:.3f}", *(number(each or 0, 3) for each in rest)][:width]
        for name, r, *rest in found
    ]
    return [
        *wording.undoubted(result.notes),
        "",
        *wording.unseen(result),
        "",
        *_table(
            ["on the later records, for the same spend", "R", "infections", "harm"][:width], rows
        ),
        "",
        "This is an estimate from one split of one log. It proves nothing about other days.",
    ]


def _experiment(result: "Experiment") -> list[str]:
    lines = []
    for case in result.cases:
        lines += [f"R0 = {case.r0}", *_methods(case.comparison), ""]
    verdicts = {True: "yes", False: "no", None: "-"}
    claims = [case.claims for case in result.cases]
    rows = [[claim, *(verdicts[found[claim]] for found in claims)] for claim in claims[0]]
    return [
        *lines,
        *_table(["Does it hold here that", *(f"R0 {case.r0}" for case in result.cases)], rows),
    ]


# By name, so that a command imports only the module of its own result.
_DESCRIBERS: dict[str, Callable[[Any], list[str]]] = {
    "Inspection": _inspection,
    "Verification": _verification,
    "Comparison": _comparison,
    "Frontier": _frontier,
    "Simulation": _simulation,
    "Backtest": _backtest,
    "Experiment": _experiment,
}
