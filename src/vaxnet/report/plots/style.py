"""One look for every figure: the colour-blind-safe palette of Okabe and Ito, and little ink."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vaxnet.errors import printable

BLUE, ORANGE, GREEN, PURPLE = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
INK, SLATE, GREY, PALE = "#22272e", "#4a525c", "#78818c", "#c9cfd6"
SIZE = (5.0, 3.4)
_LINES: list[dict[str, Any]] = [
    {"color": BLUE, "marker": "o", "linestyle": "-"},
    {"color": ORANGE, "marker": "s", "linestyle": "--"},
    {"color": GREEN, "marker": "^", "linestyle": "-."},
    {"color": GREY, "marker": "D", "linestyle": ":"},
    {"color": PURPLE, "marker": "v", "linestyle": (0, (5, 1, 1, 1, 1, 1))},
    {"color": INK, "marker": "x", "linestyle": (0, (8, 3))},
]
_SETTINGS: Any = {
    "axes.axisbelow": True, "axes.edgecolor": GREY, "axes.labelcolor": INK,
    "axes.spines.right": False, "axes.spines.top": False, "figure.constrained_layout.use": True,
    "font.size": 11, "legend.fontsize": 10, "legend.frameon": False, "savefig.dpi": 160,
    "svg.fonttype": "none", "svg.hashsalt": "vaxnet", "text.color": INK, "text.parse_math": False,
    "text.usetex": False, "xtick.color": GREY, "xtick.labelcolor": INK, "ytick.color": GREY,
    "ytick.labelcolor": INK,
}  # fmt: skip

Arguments = ParamSpec("Arguments")


def house_style() -> Any:
    return mpl.rc_context(_SETTINGS)


def styled(draw: Callable[Arguments, Axes]) -> Callable[Arguments, Axes]:
    @wraps(draw)
    def in_style(*arguments: Arguments.args, **options: Arguments.kwargs) -> Axes:
        with house_style():
            return draw(*arguments, **options)

    return in_style


def line_style(place: int) -> dict[str, Any]:
    return _LINES[place % len(_LINES)]


def axes(given: Axes | None, x: str, y: str, height: float = SIZE[1]) -> Axes:
    """The caller's axes or new ones, labelled. No pyplot state is touched."""
    ax = given or Figure(figsize=(SIZE[0], height)).add_subplot()
    ax.set_xlabel(x)
    ax.set_ylabel(y)
    return ax


def legend(ax: Axes, columns: int = 3) -> None:
    """Above the plot, where it can cover no data."""
    spacing = {"borderaxespad": 0.3, "borderpad": 0, "columnspacing": 1.1}
    handles = {"handlelength": 1.7, "handletextpad": 0.5}
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **spacing, **handles)


def label(text: object, limit: int = 22) -> str:
    """A user's text, short enough for an axis."""
    plain = printable(str(text))
    return plain if len(plain) <= limit else plain[: limit - 1] + "\u2026"
