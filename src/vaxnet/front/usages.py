"""The table of options by their names in Python, and how a terminal spells a parameter."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

from vaxnet.front import options
from vaxnet.spelling import Given

_NAMES = {"--first-case": "first_cases", "--cost-power": "cost_curve"}
_TYPES = {"N": int, **dict.fromkeys(("R", "RATE", "COST", "SECONDS", "P"), float)}


class Usage(NamedTuple):
    """One entry of the table. `value` is empty for a switch."""

    flags: list[str]
    value: str
    help: str
    section: str

    @property
    def word(self) -> str:
        return self.value.removesuffix("...")

    @property
    def repeats(self) -> bool:
        return self.value.endswith("...")

    @property
    def type(self) -> type:
        return _TYPES.get(self.word, str)


def _usages() -> Iterator[tuple[str, Usage]]:
    for section, table in options.SECTIONS.items():
        for typed, text in table.items():
            flags = [word for word in typed.split() if word[0] == "-"]
            value = "".join(typed.split()[len(flags) :])
            flag = flags[-1].split("/")[0]
            yield _NAMES.get(flag, flag[2:].replace("-", "_")), Usage(flags, value, text, section)


USAGES = dict(_usages())


def as_flags(settings: dict[str, Given]) -> str:
    """Parameters as they are typed in a terminal. One with no flag is a column's name."""
    words = []
    for name, value in settings.items():
        flags = USAGES[name].flags[0].split("/") if name in USAGES else [name]
        words.append(flags[-1] if value is False else flags[0])
        words += [] if value is None or isinstance(value, bool) else [_typed(value)]
    return shlex.join(words)


def _typed(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"
