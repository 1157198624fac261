"""The exceptions that vaxnet raises on purpose, warnings, and safe quoting for their messages."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any


class InputError(ValueError):
    """A file, object or argument cannot be used. The message gives the cause and the remedy."""


class SolverError(ArithmeticError):
    """The numerics failed on sound input, so no result is given. The message says what to try."""


class Doubt(str):
    """A note that is also a warning: the answer may be wrong for the user's purpose."""


def doubts(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(note for note in notes if isinstance(note, Doubt))


def error_at(source: str, cause: str, line: int | None = None) -> InputError:
    return InputError(f"{source}{'' if line is None else f', line {line:,}'}: {cause}")


def numeric(value: Any, name: str) -> float:
    """A caller's argument as a number."""
    try:
        if not isinstance(value, str | bytes):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"The {name} must be a number, not the {type(value).__name__} {quoted(value)}."
    )


def whole(value: Any, name: str) -> int:
    if not numeric(value, name).is_integer():
        raise InputError(f"The {name} must be a whole number, not {value}.")
    return int(value)


def printable(text: str) -> str:
    """Spell out control characters, so that users' text cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(ascii(letter)[1:-1] if _steers(letter) else letter for letter in text)


def _steers(letter: str) -> bool:
    reorders = unicodedata.bidirectional(letter) in {
        "LRE",
        "RLE",
        "LRO",
        "RLO",
        "LRI",
        "RLI",
        "FSI",
    }
    return reorders or unicodedata.category(letter) in {"Cc", "Cs", "Zl", "Zp"}


def quoted(value: object, limit: int = 60) -> str:
    """A user's value as it should appear in a message."""
    text = printable(str(value)[: limit + 1])
    return f"'{text[:limit]}...'" if len(text) > limit else f"'{text}'"


def counted(number: float, one: str, many: str | None = None) -> str:
    """A number with its noun: 1 person, 1,200 people."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def some(values: Sequence[object], total: int | None = None, shown: int = 5) -> str:
    """The first few values, quoted, and how many more there are."""
    more = (len(values) if total is None else total) - min(shown, len(values))
    return ", ".join(map(quoted, values[:shown])) + (f" and {more:,} more" if more > 0 else "")
