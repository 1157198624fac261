"""Figures of a plan's effect and worth."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from vaxnet.errors import InputError
from vaxnet.linalg.kernel import Floats
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.plan import Plan
from vaxnet.report import wording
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
from vaxnet.studies.backtest import Backtest
from vaxnet.studies.comparison import Comparison
from vaxnet.studies.frontier import Frontier
from vaxnet.studies.simulation import Simulation

MAX_BARS = 24
PLAIN = FuncFormatter(lambda value, _: wording.number(value))


@styled
def epidemic(simulation: Simulation, *, ax: Axes | None = None) -> Axes:
    """The mean share infected, with a band that holds nine runs in ten.

    Parameters:
        simulation: From `simulate`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> problem = vaxnet.Problem(nx.karate_club_graph(), disease="sir", r0=2)
        >>> ax = vaxnet.figures.epidemic(vaxnet.simulate(problem))
    """
    state = "infected" if simulation.disease == "sis" else "infectious"
    ax = axes(ax, "Time (in the unit of the rates)", f"People {state}")
    others = simulation.baselines
    for arm, name, colour, line in _arms(simulation):
        ax.fill_between(arm.times, arm.low, arm.high, color=colour, alpha=0.14, linewidth=0)
        ax.plot(arm.times, arm.mean, line, color=colour, label=name, linewidth=2)
    if not others and simulation.mean_field is not None:
        ax.plot(simulation.times, simulation.mean_field, ":", color=INK, label="Mean field")
    ax.set_xlim(0, simulation.times[-1])
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.3g}%"))
    legend(ax)
    return ax


def _arms(simulation: Simulation) -> list[tuple[Simulation, str, str, str]]:
    if not (others := simulation.baselines):
        return [(simulation, "Mean of the runs", BLUE, "-")]
    return [
        (others["none"], "No doses", SLATE, "-."),
        (others["random"], "At random", ORANGE, "--"),
        (simulation, "This plan", BLUE, "-"),
    ]


@styled
def final_sizes(simulation: Simulation, *, ax: Axes | None = None) -> Axes:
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
def backtest(result: Backtest, *, ax: Axes | None = None) -> Axes:
    """R against doses down the plan's list: on the records that it was made from, and the later.

    Parameters:
        result: From `backtest`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> log = pl.DataFrame({"time": [1, 1, 2, 2], "from": [*"aaab"], "to": [*"bcbc"]})
        >>> ax = vaxnet.figures.backtest(vaxnet.backtest(vaxnet.Problem(log, r0=2)))
    """
    ax = axes(ax, "Doses, from the top of the list", "R")
    doses, planned, later = np.array([astuple(point) for point in result.points]).T
    ax.plot(doses, planned, "--", color=GREY, linewidth=1.5, label="As planned")
    ax.plot(doses, later, "-", color=BLUE, linewidth=2, label="On later records")
    ax.axhline(1, color=GREY, linewidth=0.8, linestyle=":")
    if not result.plan.fractional:
        _mark(ax, result.vaccinated, result.r_later, "The plan")
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.xaxis.set_major_formatter(PLAIN)
    legend(ax)
    return ax


@styled
def frontier(
    result: Frontier, plan: Plan | GroupPlan | None = None, *, ax: Axes | None = None
) -> Axes:
    """R against cost, with the proved bound and, if given, a plan's place.

    For another aim it is infections or harm against cost, with a band of two standard errors.

    Parameters:
        result, plan: From `frontier`, and a plan to mark.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> ax = vaxnet.figures.frontier(vaxnet.frontier(problem, points=5))
    """
    if result.minimize != "r":
        return _impact(result, plan, ax)
    r, cost, lower = np.array(
        [(point.r, point.cost, point.lower_bound) for point in result.points]
    ).T
    wide = plan is not None and 0 < 20 * plan.cost < cost.max()
    ax = axes(ax, "Cost (logarithmic scale)" if wide else "Cost", "R")
    ax.fill_betweenx(r, lower, cost, color=BLUE, alpha=0.14, linewidth=0)
    ax.plot(
        cost, r, "-o", color=BLUE, markersize=3, linewidth=1.8, label="Best found", clip_on=False
    )
    ax.plot(lower, r, "--", color=INK, linewidth=1, label="Proved limit")
    if r.min() < 1 < r.max():
        ax.axhline(1, color=GREY, linewidth=0.8, linestyle=":")
    if plan is not None:
        _mark(ax, plan.cost, plan.r_after, "This plan")
    if wide and plan is not None:
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(plan.cost / 10)), linscale=0.6)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5 if cost.max() < 1e6 else 3))
    ax.xaxis.set_major_formatter(PLAIN)
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    legend(ax)
    return ax


def _estimates(rows: Sequence[Any], aim: str) -> tuple[Floats, Floats]:
    """The means, and twice their standard errors."""
    mean, error = (
        [getattr(row, f"expected_{aim}{part}") for row in rows] for part in ("", "_error")
    )
    return np.array(mean), 2 * np.array(error)


def _impact(result: Frontier, plan: Plan | GroupPlan | None, ax: Axes | None) -> Axes:
    ax = axes(ax, "Cost", f"Expected {result.minimize}")
    cost = [point.cost for point in result.points]
    mean, noise = _estimates(result.points, result.minimize)
    ax.fill_between(cost, mean - noise, mean + noise, color=BLUE, alpha=0.14, linewidth=0)
    ax.plot(
        cost, mean, "-o", color=BLUE, markersize=3, linewidth=1.8, label="Best found", clip_on=False
    )
    if plan is not None and plan.minimize != "r":
        _mark(ax, plan.cost, getattr(plan, f"expected_{result.minimize}"), "This plan")
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.xaxis.set_major_formatter(PLAIN)
    ax.yaxis.set_major_formatter(PLAIN)
    legend(ax)
    return ax


@styled
def comparison(result: Comparison, *, ax: Axes | None = None) -> Axes:
    """Each method's cost or, under a budget, its R, against the proved bound.

    For another aim it is each rule's infections or harm, with whiskers of two standard errors.

    Parameters:
        result: From `compare`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> ax = vaxnet.figures.comparison(vaxnet.compare(problem))
    """
    if (aim := result.plans["auto"].minimize) != "r":
        mean, noise = _estimates(result.methods, aim)
        ax = axes(ax, f"Expected {aim}", "", 1 + 0.42 * len(mean))
        names = [wording.METHOD_NAMES[row.method] for row in result.methods]
        captions = [wording.number(value, 3) for value in mean]
        bars(ax, names, mean.tolist(), captions, [BLUE] + [PALE] * (len(names) - 1), noise)
        ax.set_xlim(0, 1.22 * max(mean + noise) or 1)
        return ax
    named = {wording.METHOD_NAMES[method]: plan for method, plan in result.plans.items()}
    return rivals(named, ax=ax)


@styled
def rivals(plans: Mapping[str, Plan], *, ax: Axes | None = None) -> Axes:
    """Bars for named plans. The first is ours, and gives the bound."""
    ours = next(iter(plans.values()))
    by_cost = ours.budget is None
    values = [plan.cost if by_cost else plan.r_after for plan in plans.values()]
    ax = axes(
        ax,
        "Cost of meeting the target" if by_cost else "R at this budget",
        "",
        1.3 + 0.42 * len(plans),
    )
    bars(
        ax,
        list(plans),
        values,
        [wording.number(value) for value in values],
        [BLUE] + [PALE] * (len(plans) - 1),
    )
    ax.axvline(
        ours.lower_bound if by_cost else ours.r_lower_bound or 0,
        color=INK,
        linestyle="--",
        linewidth=1,
        label="Proved limit",
    )
    ax.set_xlim(0, 1.22 * max(values) or 1)
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.xaxis.set_major_formatter(PLAIN)
    legend(ax)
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
    total, title = groups.height, "Share with a dose"
    if total > MAX_BARS:
        groups = groups.sort("people", descending=True, maintain_order=True).head(MAX_BARS)
        title += f" ({MAX_BARS} largest of {total:,} groups)"
    ax = axes(ax, title, "", 0.9 + 0.3 * max(groups.height, 3))
    counts = [
        f"{given:,} of {people:,}" for given, people in groups.select("vaccinated", "people").rows()
    ]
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
    drawn = ax.barh(
        range(len(names)), values, color=colours, height=0.68, xerr=whiskers, ecolor=INK
    )
    ax.bar_label(drawn, captions, padding=4, fontsize=10)
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(names) - 0.45, -0.55)
