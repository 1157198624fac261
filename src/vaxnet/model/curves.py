"""Cost curves for partial doses.

A curve is an increasing convex `level` of z = 1 / (infection rate), which is the paper's
Assumption 1. A person's dose is the share of the way from their natural level to their lowest.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vaxnet.errors import InputError, bad, numeric
from vaxnet.linalg.kernel import Floats

MAX_POWER = 10.0
_KNOTS = 32_769
_CHECK_STRIDE = 64  # Curvature is checked on every 64th knot, where rounding cannot mask it.


@dataclass(frozen=True)
class PowerCurve:
    """level = z ** power. Power 1 is the paper's (5)."""

    power: float = 1.0

    def unit(self, natural_rate: Floats) -> Floats:
        """What z is measured in. A power has no scale of its own, so z starts at 1."""
        return 1 / natural_rate

    def level(self, z: Floats) -> Floats:
        return z if self.power == 1 else z**self.power

    def at_level(self, level: Floats) -> Floats:
        return level if self.power == 1 else level ** (1 / self.power)

    def slope(self, z: Floats) -> Floats:
        return self.power * z ** (self.power - 1)

    def at_slope(self, value: Floats, order: int) -> Floats:
        """The z at which slope(z) * z ** order equals the value."""
        if self.power - 1 + order == 0:
            return np.where(value > 1, np.inf, 0.0)
        with np.errstate(over="ignore"):
            return (value / self.power) ** (1 / (self.power - 1 + order))


@dataclass(frozen=True, eq=False)
class TableCurve:
    """A user's function, joined by straight lines between knots so that a plan can carry it.

    It says nothing outside its knots. `function` can be sampled again, but is never saved or sent.
    """

    first: float
    last: float
    levels: Floats
    function: Callable[[Any], Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return TableCurve, (self.first, self.last, self.levels)

    def covers(self, lowest: Floats, highest: Floats) -> bool:
        """Whether these ranges of infection rates lie within the knots, but for rounding."""
        return bool(np.all((lowest * self.last > 1 - 1e-9) & (highest * self.first < 1 + 1e-9)))

    @cached_property
    def knots(self) -> Floats:
        return np.geomspace(self.first, self.last, len(self.levels))

    @cached_property
    def _slopes(self) -> Floats:
        return np.maximum.accumulate(np.diff(self.levels) / np.diff(self.knots))

    @cached_property
    def _middles(self) -> Floats:
        return (self.knots[1:] + self.knots[:-1]) / 2

    def faults(self) -> tuple[Floats, Floats]:
        """The knots at which the level fails to rise, and those at which it bends the wrong way."""
        coarse, values = self.knots[::_CHECK_STRIDE], self.levels[::_CHECK_STRIDE]
        slopes = np.diff(values) / np.diff(coarse)
        noise = 1e-9 * slopes[1:] + 1e-14 * np.abs(values).max() / np.diff(coarse)[1:]
        return self.knots[1:][~(np.diff(self.levels) > 0)], coarse[1:-1][np.diff(slopes) < -noise]

    def is_convex(self) -> bool:
        return len(self.levels) == _KNOTS and not any(map(len, self.faults()))

    def unit(self, natural_rate: Floats) -> Floats:
        return np.ones_like(natural_rate)

    def level(self, z: Floats) -> Floats:
        return np.interp(z, self.knots, self.levels)

    def at_level(self, level: Floats) -> Floats:
        return np.interp(level, self.levels, self.knots)

    def slope(self, z: Floats) -> Floats:
        return np.interp(z, self._middles, self._slopes)

    def coarseness(self, z: Floats) -> Floats:
        """The scale, in levels, of the corners between the lines near z."""
        return np.interp(z, self.knots[1:-1], np.diff(self._slopes) * np.diff(self._middles))

    def at_slope(self, value: Floats, order: int) -> Floats:
        """Exact for orders 0 and 1, which bounds use; smoothed for order 2, which searches use."""
        if order == 0:
            return self.knots[np.searchsorted(self._slopes, value)]
        if order == 1:
            ends = np.repeat(self.knots, 2)[1:-1]
            return np.interp(value, np.repeat(self._slopes, 2) * ends, ends)
        slopes = np.concatenate((self._slopes[:1], self._slopes, self._slopes[-1:]))
        places = np.concatenate(([self.first], self._middles, [self.last]))
        return np.interp(np.sqrt(value), np.sqrt(slopes) * places, places, left=0, right=np.inf)


Curve = PowerCurve | TableCurve
LINEAR = PowerCurve()


def power_curve(power: float) -> PowerCurve:
    if not 1 <= numeric(power, "cost_curve") <= MAX_POWER:
        reason = ": below 1 the curve fails Assumption 1 at every rate" if power < 1 else ""
        raise bad("cost_curve", f"must be a power from 1 to {MAX_POWER:g}, not {power}{reason}.")
    return PowerCurve(float(power))


def tabulate(function: Callable[[Any], Any], lowest: float, highest: float) -> TableCurve:
    """Sample a cost of the infection rate over this range, and check Assumption 1 there."""
    knots = np.geomspace(1 / highest, 1 / lowest, _KNOTS)
    levels = _evaluate(function, 1 / knots)
    curve = TableCurve(float(knots[0]), float(knots[-1]), levels, function)
    flat, concave = curve.faults()
    _refuse(flat, "does not fall as the infection rate rises")
    _refuse(concave, "fails Assumption 1, f'' >= -2 f' / rate,")
    return curve


def _evaluate(function: Callable[[Any], Any], rates: Floats) -> Floats:
    with np.errstate(all="ignore"):
        try:
            values = np.asarray(function(rates), np.float64).reshape(rates.shape)
        except (TypeError, ValueError):  # A function of one number at a time.
            values = np.array([function(rate) for rate in rates.tolist()], np.float64)
    _refuse(1 / rates[~np.isfinite(values)], "is not a finite number")
    return values


def _refuse(knots: Floats, cause: str) -> None:
    if len(knots):
        rates = 1 / knots
        raise InputError(
            f"The cost curve {cause} for infection rates from {rates.min():.4g} to "
            f"{rates.max():.4g}. Use a cost that is increasing and convex in 1 / rate."
        )
