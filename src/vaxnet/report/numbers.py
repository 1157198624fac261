"""Numbers as people read them."""

import math

from vaxnet.model.aims import RISK
from vaxnet.model.estimates import Estimate

_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def number(value: float, digits: int = 4) -> str:
    """With this many significant digits, but never fewer than the whole number has."""
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:,.{digits}g}"


def bound(value: float, digits: int = 6) -> str:
    """Rounded down, so that what is printed is still a lower bound."""
    if value <= 0:
        return "0"
    unit = 10.0 ** min(0, math.floor(math.log10(value)) - digits + 1)
    return number(math.floor(value / unit * (1 + 1e-12)) * unit, digits)


def headcount(mean: float) -> str:
    """An expected number of people: 0.4, 42 or 1,720,000. An estimate holds no more digits."""
    digits = 1 if mean < 1 else 2 if mean < 100 else 3
    return number(float(f"{mean:.{digits}g}"), digits)


def r_figure(r: float) -> str:
    """To three digits, or as many more as show that it is above 1."""
    figures = (number(r, digits) for digits in range(3, 9))
    return next((figure for figure in figures if figure != "1" or r < 1), "1")


def with_error(mean: float, error: float | None) -> str:
    """A mean with its standard error, to the error's second digit."""
    if not error:
        return number(mean)
    places = min(max(0, 1 - math.floor(math.log10(error))), 6)
    return f"{mean:,.{places}f} +/- {error:,.{places}f}"


def percent(share: float, digits: int = 3) -> str:
    return f"{100 * share:.{2 if 0 < share < 0.1 else digits if share < 0.99 else 3}g}%"


def in_words(count: int) -> str:
    """A small whole number as a word."""
    return _WORDS[count] if count < len(_WORDS) else f"{count:,}"


def figure_of(aim: str, estimate: Estimate) -> str:
    """A risk is shown as a percentage."""
    mean, error = estimate
    if aim != RISK.name:
        return with_error(mean, error)
    if not error:
        return percent(mean)
    return f"{with_error(100 * mean, 100 * error)}%".replace(" +/-", "% +/-")
