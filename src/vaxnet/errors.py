"""The exceptions that vaxnet raises on purpose, warnings, and safe quoting for their messages."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import Any

from vaxnet.spelling import option

OUT_OF_MEMORY = "This does not fit in memory. Use a larger machine or a smaller input."
_REORDERING = {"LRE", "RLE", "LRO", "RLO", "LRI", "RLI", "FSI"}


class InputError(ValueError):
    """A file, object or argument cannot be used. The message gives the cause and the remedy.

    `parameter` is the name in Python of the argument that is at fault, if one is.
    """

    def __init__(self, *message: object, parameter: str | None = None) -> None:
        super().__init__(*message)
        self.parameter = parameter


def bad(parameter: str, fault: str) -> InputError:
    """An error whose message begins with its parameter, and goes on with the fault."""
    return InputError(f"{option(parameter)} {fault}", parameter=parameter)


class SolverError(ArithmeticError):
    """The numerics failed on sound input, so no result is given. The message says what to try."""


class Doubt(str):
    """A note that is also a warning: the answer may be wrong for the user's purpose."""


class OfDoses(str):
    """A note on new doses, which has no bearing on a restriction."""


def doubts(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(note for note in notes if isinstance(note, Doubt))


def error_at(source: str, cause: str, line: int | None = None) -> InputError:
    return InputError(f"{source}{'' if line is None else f', line {line:,}'}: {cause}")


def numeric(value: Any, parameter: str) -> float:
    """A caller's argument as a number."""
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, str | bytes):
            return float(value)
    raise bad(parameter, f"must be a number, not the {type(value).__name__} {quoted(value)}.")


def whole(value: Any, parameter: str, least: int) -> int:
    if not numeric(value, parameter).is_integer() or value < least:
        raise bad(parameter, f"must be a whole number, {least} or more, not {value}.")
    return int(value)


def share(value: Any, parameter: str) -> float:
    """A number, which may be written as a percentage."""
    if not isinstance(value, str):
        return numeric(value, parameter)
    try:
        return float(value.strip().removesuffix("%")) / (100 if "%" in value else 1)
    except ValueError:
        raise bad(parameter, f"must be a share, such as 0.8 or 80%, not {quoted(value)}.") from None


def one_of(choices: Collection[str], given: object, parameter: str) -> str:
    """The choice that a user's word names, in any letter case."""
    name = str(given).strip().casefold().replace("_", "-").replace(" ", "-")
    if name not in choices:
        raise bad(parameter, f"cannot be {quoted(given)}. Choose from {', '.join(choices)}.")
    return name


def printable(text: str) -> str:
    """Spell out control characters, so that users' text cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(ascii(letter)[1:-1] if _steers(letter) else letter for letter in text)


def for_a_page(value: object) -> object:
    """Whatever a template shows: text of any kind is made printable, and markup is let be."""
    return printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value


def _steers(letter: str) -> bool:
    reorders = unicodedata.bidirectional(letter) in _REORDERING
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
