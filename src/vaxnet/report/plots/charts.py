"""Figures of a plan's effect and worth."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from vaxnet.errors import InputError
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import AIMS, RISK, Aim
from vaxnet.model.base_plan import AnyPlan, evidence_of, outlay, question_of
from vaxnet.model.plan import NetworkPlan, Plan
from vaxnet.model.restriction import Restriction
from vaxnet.report import wording
from vaxnet.report.numbers import headcount, number, r_figure
from vaxnet.report.plots.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE,
    SLATE,
    axes,
    label,
    legend,
    styled,
)

if TYPE_CHECKING:
    from vaxnet import Backtest, Comparison, Frontier, Simulation

MAX_BARS = 24
PLAIN = FuncFormatter(lambda value, _: number(value))

_DATE_FORMS = ((3, "%d %b\n%H:%M"), (300, "%d %b"), (np.inf, "%b %Y"))  # By the days shown.


@styled
def epidemic(simulation: "Simulation", *, ax: Axes | None = None) -> Axes:
    """The mean share infected, with a band that holds nine runs in ten.

    Parameters:
        simulation: From `simulate`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> problem = vaxnet.Problem(nx.karate_club_graph(), disease="sir", r0=2)
        >>> ax = vaxnet.figures.epidemic(vaxnet.simulate(problem))
    """
    state = "infected" if simulation.disease == "sis" else "infectious"
    ax = axes(ax, "", f"People {state}")
    others = simulation.baselines
    for arm, name, colour, line in _arms(simulation):
        ax.fill_between(arm.times, arm.low, arm.high, color=colour, alpha=0.14, linewidth=0)
        ax.plot(arm.times, arm.mean, line, color=colour, label=name, linewidth=2)
    if not others and simulation.runs and simulation.mean_field is not None:
        ax.plot(simulation.times, simulation.mean_field, ":", color=INK, label="Mean field")
    _days_along(ax, simulation)
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.3g}%"))
    legend(ax)
    return ax


def _days_along(ax: Axes, simulation: "Simulation") -> None:
    """Dates where day 0 has one."""
    date, known = simulation.days
    ax.set_xlim(0, simulation.times[-1])
    ax.set_xlabel("Date" if date else "Day" if known else "Time, in the log's own unit")
    ax.xaxis.set_major_locator(
        MaxNLocator(5, steps=[1, 2, 5, 7, 10], integer=simulation.times[-1] > 3)
    )
    ax.xaxis.set_major_formatter(PLAIN)
    if date:
        form = next(form for longest, form in _DATE_FORMS if simulation.times[-1] <= longest)
        ax.xaxis.set_major_formatter(
            lambda day, _: f"{date + dt.timedelta(days=day):{form}}".lstrip("0")
        )


@styled
def timeline(simulation: "Simulation", plan: Plan, ax: Axes | None = None) -> Axes:
    """The cases with the plan and without, beside its doses as they are given and begin to work."""
    ax = axes(ax, "", "People")
    evidence = evidence_of(plan)
    for arm, name, colour, line in _arms(simulation):
        if arm is simulation or name == "No doses":
            words = "with this plan" if arm is simulation else "with no doses"
            ax.plot(
                arm.times,
                arm.mean * plan.people,
                line,
                color=colour,
                lw=2,
                label=f"Cases {words}",
            )
    given = plan.day[plan.dose > 0]
    working = given + evidence.situation.measure.delay[plan.dose > 0]
    for times, name, line in ((given, "Doses given", ":"), (working, "Doses working", "-")):
        steps, counts = np.unique(times, return_counts=True)
        edges = [0, *steps, max(simulation.times[-1], steps.max(initial=0))]
        heights = np.cumsum([0, *counts, 0])
        ax.step(edges, heights, line, where="post", color=ORANGE, linewidth=1.8, label=name)
    if (start := evidence.question.start) and start.named is not None:
        ax.plot(0, start.cases, "X", color=INK, ms=10, clip_on=False, zorder=5, label="Known cases")
    _days_along(ax, simulation)
    # The long tail of an outbreak would leave no room for the days on which doses matter.
    untreated = simulation.baselines.get("none", simulation).mean
    fading = simulation.times[np.flatnonzero(untreated >= untreated.max() / 4)[-1]]
    ax.set_xlim(0, min(simulation.times[-1], max(fading, 1.5 * working.max(initial=0), 1)))
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(PLAIN)
    legend(ax, 2)
    return ax


def _arms(simulation: "Simulation") -> list[tuple["Simulation", str, str, str]]:
    if not (others := simulation.baselines):
        return [(simulation, "Mean of the runs" if simulation.runs else "No doses", BLUE, "-")]
    return [
        (others["none"], "No restriction" if simulation.restricts else "No doses", SLATE, "-."),
        (others["random"], "At random" if simulation.runs else "The same for all", ORANGE, "--"),
        (simulation, "This plan", BLUE, "-"),
    ]


@styled
def final_sizes(simulation: "Simulation", *, ax: Axes | None = None) -> Axes:
    """For SIR and SEIR: the chance that an outbreak infects more than each number of people.

    Parameters:
        simulation: From `simulate`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> problem = vaxnet.Problem(nx.karate_club_graph(), disease="sir", r0=2)
        >>> ax = vaxnet.figures.final_sizes(vaxnet.simulate(problem))
    """
    ax = axes(ax, "People infected, besides the first cases", "Chance of more than that")
    for arm, name, colour, line in _arms(simulation):
        if arm.final_sizes is None:
            raise InputError("Final sizes need a simulation of SIR or SEIR.")
        sizes, counts = np.unique(arm.final_sizes, return_counts=True)
        more = 1 - np.cumsum([0, *counts]) / arm.runs
        name = name if simulation.baselines else "No doses"
        ax.step([0, *sizes], more, line, where="post", color=colour, label=name, linewidth=2)
    ax.set_xlim(left=0)
    ax.set_ylim(0, 1)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.xaxis.set_major_formatter(PLAIN)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend(ax)
    return ax


@styled
def backtest(result: "Backtest", *, ax: Axes | None = None) -> Axes:
    """R against doses down the plan's list: on the records that it was made from, and the later.

    Parameters:
        result: From `backtest`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> log = pl.DataFrame({"time": [1, 1, 2, 2], "from": [*"aaab"], "to": [*"bcbc"]})
        >>> ax = vaxnet.figures.backtest(vaxnet.backtest(vaxnet.Problem(log, r0=2)))
    """
    what = "Restrictions" if isinstance(result.plan, Restriction) else "Doses"
    ax = axes(
        ax,
        f"{what}, from the top of the list" if isinstance(result.plan, NetworkPlan) else what,
        "R",
    )
    doses, planned, later = np.array([astuple(point) for point in result.points]).T
    ax.plot(doses, planned, "--", color=GREY, linewidth=1.5, label="As planned")
    ax.plot(doses, later, "-", color=BLUE, linewidth=2, label="On later records")
    ax.axhline(1, color=GREY, linewidth=0.8, linestyle=":")
    if not getattr(result.plan, "fractional", False):
        _mark(ax, result.vaccinated, result.r_later, "The plan")
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.xaxis.set_major_formatter(PLAIN)
    legend(ax)
    return ax


@styled
def frontier(result: "Frontier", plan: AnyPlan | None = None, *, ax: Axes | None = None) -> Axes:
    """R against cost, with the proved bound and, if given, a plan's place.

    For another aim it is infections or harm against cost, with a band of two standard errors.

    Parameters:
        result, plan: From `frontier`, and a plan to mark.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> ax = vaxnet.figures.frontier(vaxnet.frontier(problem, points=5))
    """
    aim = AIMS[result.minimize]
    cost = np.array([point.cost for point in result.points])
    spent = 0.0 if plan is None else outlay(plan)
    wide = 0 < 20 * spent < cost.max()
    ax = axes(ax, "Cost (logarithmic scale)" if wide else "Cost", _measured(aim))
    height = np.array([point.r for point in result.points])
    if aim.estimated:
        height, noise = _estimates(result.points, aim)
    ax.plot(cost, height, "-o", color=BLUE, ms=3, linewidth=1.8, label="Best found", clip_on=False)
    if aim.estimated:
        ax.fill_between(cost, height - noise, height + noise, color=BLUE, alpha=0.14, linewidth=0)
    else:
        lower = [point.lower_bound for point in result.points]
        ax.fill_betweenx(height, lower, cost, color=BLUE, alpha=0.14, linewidth=0)
        ax.plot(lower, height, "--", color=INK, linewidth=1, label="Proved limit")
        if height.min() < 1 < height.max():
            ax.axhline(1, color=GREY, linewidth=0.8, linestyle=":")
    if plan is not None and (aim.name in plan.estimates.given or not aim.estimated):
        own = _estimates([plan], aim)[0][0] if aim.estimated else plan.r_after
        _mark(ax, spent, own, "This plan")
    if wide:
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(spent / 10)), linscale=0.6)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5 if cost.max() < 1e5 else 3))
    ax.xaxis.set_major_formatter(PLAIN)
    ax.yaxis.set_major_formatter(PLAIN)
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    legend(ax)
    return ax


def _measured(aim: Aim) -> str:
    if aim is RISK:
        return "Risk of a large outbreak (%)"
    return f"Expected {aim.name}" if aim.estimated else "R"


def _estimates(rows: Iterable[Any], aim: Aim) -> tuple[Floats, Floats]:
    """The means, and twice their standard errors."""
    estimates = [row.estimates.given[aim.name] for row in rows]
    means, errors = np.array([(mean, error or 0) for mean, error in estimates]).T
    unit = 100 if aim is RISK else 1
    return unit * means, 2 * unit * errors


@styled
def comparison(result: "Comparison", *, ax: Axes | None = None) -> Axes:
    """Each method's cost or, under a budget, its R, against the proved bound.

    For another aim it is each rule's infections or harm, with whiskers of two standard errors.

    Parameters:
        result: From `compare`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> ax = vaxnet.figures.comparison(vaxnet.compare(problem))
    """
    return rivals(result, wording.title("auto"), ax)


@styled
def rivals(result: "Comparison", ours: str, ax: Axes | None = None) -> Axes:
    plan = result.plans["auto"]
    rows = result.methods or list(result.plans.values())
    names = [ours, *(label(wording.title(row.method), 26) for row in rows[1:])]
    by_cost = plan.target_risk is not None
    ax = contenders(plan, dict(zip(names, rows, strict=True)), ax, by_cost=by_cost)
    if not question_of(plan).aim.estimated:
        limit = plan.lower_bound if plan.budget is None else plan.r_lower_bound or 0
        ax.axvline(limit, color=INK, linestyle="--", linewidth=1, label="Proved limit")
        legend(ax)
    return ax


def contenders(
    plan: AnyPlan, rows: Mapping[str, Any], ax: Axes | None, *, by_cost: bool = False
) -> Axes:
    """A bar for each, with the plan's own first, of whatever the plan was made to lower."""
    noise = None
    figure: Callable[[float], str] = partial(number, digits=6)
    if (aim := question_of(plan).aim).estimated and not by_cost:
        title = _measured(aim)
        lengths, noise = _estimates(rows.values(), aim)
        figure = partial(number, digits=2) if aim is RISK else headcount
    elif plan.budget is None:
        title = "Cost of meeting the target"
        lengths = np.array([r.cost for r in rows.values()])
    else:
        title, figure = "R at this budget", r_figure
        lengths = np.array([row.r_after for row in rows.values()])
    ax = axes(ax, title, "", 1.2 + 0.42 * len(rows))
    captions = list(map(figure, lengths))
    whiskers = noise if noise is not None and noise.any() else None
    bars(ax, list(rows), lengths.tolist(), captions, [BLUE] + [PALE] * (len(rows) - 1), whiskers)
    ax.set_xlim(0, (1.1 + 0.035 * max(map(len, captions))) * lengths.max() or 1)
    ax.xaxis.set_major_locator(MaxNLocator(4 if lengths.max() < 1e5 else 3))
    ax.xaxis.set_major_formatter(PLAIN)
    return ax


@styled
def coverage(plan: Plan, column: str, *, ax: Axes | None = None) -> Axes:
    """The share of each group that gets a dose; of many groups, the largest.

    Parameters:
        plan, column: A plan, and a column of its people table.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> problem = vaxnet.Problem(nx.karate_club_graph(), disease="sir", r0=2)
        >>> ax = vaxnet.figures.coverage(vaxnet.plan(problem), "club")
    """
    groups = plan.coverage(column)
    total = groups.height
    title = "Share with a dose"
    if total > MAX_BARS:
        groups = groups.sort("people", descending=True, maintain_order=True).head(MAX_BARS)
        title += f" ({MAX_BARS} largest of {total:,} groups)"
    ax = axes(ax, title, "", 0.9 + 0.3 * max(groups.height, 3))
    totals = groups.select("vaccinated", "people").rows()
    counts = [f"{given:,} of {people:,}" for given, people in totals]
    bars(ax, [label(name) for name in groups["group"]], groups["share"].to_list(), counts, [BLUE])
    ax.set_xlim(0, 1 + 0.042 * max(map(len, counts)))
    ax.set_xticks([0, 0.5, 1])
    ax.spines["bottom"].set_bounds(0, 1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def _mark(ax: Axes, x: float, y: float, name: str) -> None:
    ax.plot(x, y, "D", color=ORANGE, markersize=8, mec=INK, label=name, clip_on=False, zorder=5)


def bars(
    ax: Axes,
    names: list[str],
    values: list[float],
    captions: list[str],
    colours: list[str],
    whiskers: Floats | None = None,
) -> None:
    places = range(len(names))
    drawn = ax.barh(places, values, color=colours, height=0.68, xerr=whiskers, ecolor=INK)
    ax.bar_label(drawn, captions, padding=4, fontsize=10)
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(names) - 0.45, -0.55)
