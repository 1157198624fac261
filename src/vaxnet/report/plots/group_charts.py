"""Figures of a coverage by group."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.ticker import PercentFormatter

from vaxnet.model.base_plan import evidence_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.report import findings, wording
from vaxnet.report.plots.charts import MAX_BARS, contenders
from vaxnet.report.plots.style import BLUE, PALE, axes, label, legend, styled


def _ticks(names: tuple[str, ...]) -> tuple[range, list[str]]:
    places = range(0, len(names), -(-len(names) // MAX_BARS))
    return places, [label(names[place], 14) for place in places]


@styled
def mixing(plan: GroupPlan, *, ax: Axes | None = None) -> Axes:
    """The matrix as it was taken: the cases in each group from one case in each, with no doses.

    Parameters:
        plan: A `GroupPlan`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> plan = vaxnet.groups([[2.0, 0.5], [0.5, 0.6]], [100, 100])
        >>> ax = vaxnet.figures.mixing(plan)
    """
    ax = axes(ax, "One case in this group", "Infects, in this group", height=4.3)
    if model := evidence_of(plan).mixing:
        names, cases = model.whole.labels, model.whole.next_generation
    else:
        policy = evidence_of(plan).require_policy()
        names = policy.names
        total = policy.summing
        cases = (total * policy.scale @ policy.matrix.scipy @ total.T).toarray() / total.sum(axis=1)
    norm = PowerNorm(0.5, 0, cases.max() or 1)
    edges = np.arange(len(names) + 1) - 0.5
    mesh = ax.pcolormesh(edges, edges, cases, cmap="Blues", norm=norm, rasterized=len(names) > 30)
    ax.set_xticks(*_ticks(names), rotation=90, fontsize=9, parse_math=False)
    ax.set_yticks(*_ticks(names), fontsize=9, parse_math=False)
    ax.figure.colorbar(mesh, ax=ax, label="Cases")
    return ax


@styled
def group_coverage(plan: GroupPlan, *, ax: Axes | None = None) -> Axes:
    """Each group's coverage so far and after the plan.

    Parameters:
        plan: A `GroupPlan`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> plan = vaxnet.groups([[2.0, 0.5], [0.5, 0.6]], [100, 100])
        >>> ax = vaxnet.figures.group_coverage(plan)
    """
    ax = axes(ax, "Coverage", "", 1.2 + 0.2 * np.clip(len(plan.groups), 8, 20))
    policy = evidence_of(plan).require_policy()
    after = np.array([group.coverage for group in plan.groups])
    before = policy.group_coverage(policy.box[0])
    places = np.arange(len(after))
    if before.any():
        ax.barh(places, before, 0.75, color=PALE, label="So far")
    ax.barh(places, after - before, 0.75, before, color=BLUE, label="This plan")
    ax.set_yticks(*_ticks(policy.names), fontsize=10, parse_math=False)
    ax.tick_params(axis="y", length=0)
    ax.set_xlim(0, 1)
    ax.set_ylim(len(after) - 0.4, -0.6)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    legend(ax)
    return ax


@styled
def rivals(plan: GroupPlan, *, ax: Axes | None = None) -> Axes:
    """The plan beside the rules or, for R, beside one coverage for all and naming people."""
    rows: dict[str, Any] = findings.with_its_rules(plan)
    for name, cost, r in (
        (wording.title("uniform"), plan.uniform_cost, plan.uniform_r),
        ("Naming individuals", plan.individual_cost, plan.individual_r),
    ):
        if cost is not None and not plan.rules:
            rows[name] = SimpleNamespace(cost=cost, r_after=r)
    return contenders(plan, rows, ax)


@styled
def schedule(plan: GroupPlan, ax: Axes | None = None) -> Axes:
    """Each group's share of each day's doses."""
    doses = evidence_of(plan).schedule
    assert doses is not None
    ax = axes(ax, "Day", "", 1.4 + 0.2 * np.clip(len(plan.groups), 8, 20))
    shares = (doses / doses.sum(axis=1, keepdims=True).max()).T
    edges = (np.arange(len(doses) + 1), np.arange(len(shares) + 1) - 0.5)
    colours = LinearSegmentedColormap.from_list("doses", ["white", BLUE])
    mesh = ax.pcolormesh(*edges, shares, cmap=colours, norm=PowerNorm(0.5, 0, 1), rasterized=True)
    ax.set_yticks(*_ticks(tuple(group.id for group in plan.groups)), fontsize=10, parse_math=False)
    ax.tick_params(axis="y", length=0)
    ax.invert_yaxis()
    ax.figure.colorbar(mesh, ax=ax, label="Share of the day's doses", format=PercentFormatter(1))
    return ax
