"""The one exception that vaxnet raises on purpose, and safe quoting for its messages."""

import unicodedata


class InputError(ValueError):
    """A file, object or argument cannot be used. The message gives the cause and the remedy."""


def error_at(source: str, cause: str, line: int | None = None) -> InputError:
    return InputError(f"{source}{'' if line is None else f', line {line:,}'}: {cause}")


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


def some(values: list[object], total: int | None = None, shown: int = 5) -> str:
    """The first few values, quoted, and how many more there are."""
    more = (len(values) if total is None else total) - min(shown, len(values))
    return ", ".join(map(quoted, values[:shown])) + (f" and {more:,} more" if more > 0 else "")
