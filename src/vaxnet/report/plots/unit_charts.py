"""Which places, or which links between classes, a restriction cuts."""

import numpy as np
from matplotlib.axes import Axes

from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.restricting import Restricting
from vaxnet.model.units import PLACE
from vaxnet.report.numbers import percent
from vaxnet.report.plots.charts import MAX_BARS, bars
from vaxnet.report.plots.style import GREY, ORANGE, PALE, axes, label, legend, styled
from vaxnet.report.restrictions import unit_names


@styled
def units(scenario: Restricting, dose: Floats, ax: Axes | None = None) -> Axes:
    """A grid for a few classes, and otherwise a bar for each of the largest units."""
    keys, weights = scenario.units.keys, scenario.open_weights
    if PLACE not in keys.columns and len(names := np.unique(keys.to_numpy())) <= MAX_BARS:
        return _grid(
            axes(ax, "", "", 4.3), names, np.searchsorted(names, keys.to_numpy()), weights, dose
        )
    shown = np.lexsort((-weights, -dose))[:MAX_BARS]
    shown = shown[np.argsort(-weights[shown], kind="stable")]
    some = f" ({len(shown)} of {len(weights):,})" * (len(shown) < len(weights))
    ax = axes(ax, f"Share of all contact{some}", "", 1.2 + 0.24 * max(len(shown), 4))
    shares = (weights[shown] / weights.sum()).tolist()
    colours = np.where(dose[shown] > 0, ORANGE, PALE).tolist()
    bars(
        ax,
        list(map(label, unit_names(scenario.units.part(shown), scenario.network.directed))),
        shares,
        list(map(percent, shares)),
        colours,
    )
    for colour, name in ((ORANGE, "Restricted"), (PALE, "Left open")):
        ax.plot([], [], "s", color=colour, label=name)
    ax.set_xlim(0, 1.2 * max(shares))
    ax.set_xticks([])
    legend(ax)
    return ax


def _grid(ax: Axes, names: Floats, ends: Ints, weights: Floats, dose: Floats) -> Axes:
    sizes = 8 + (180 / max(len(names), 6)) ** 2 * weights / weights.max()
    for closed, name, look in ((1, "Restricted", (ORANGE, "s")), (0, "Left open", (GREY, "o"))):
        own = dose == closed
        ax.scatter(ends[own, 0], ends[own, 1], sizes[own], c=look[0], marker=look[1], linewidths=0)
        ax.plot([], [], look[1], color=look[0], label=name)
    ticks = [label(name, 14) for name in names]
    ax.set_xticks(range(len(names)), ticks, rotation=45, ha="right", parse_math=False)
    ax.set_yticks(range(len(names)), ticks, parse_math=False)
    ax.set(xlim=(-0.7, len(names) - 0.3), ylim=(len(names) - 0.3, -0.7))
    legend(ax)
    return ax
