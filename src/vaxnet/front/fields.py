"""An option as a field of a form. The rare ones are made from the table of options."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from vaxnet.front import options
from vaxnet.front.labels import as_labels, label_of
from vaxnet.front.tasks import TASKS
from vaxnet.front.usages import USAGES, Usage

# It holds if any of its entries does. An entry gives the answers that earlier fields must have.
When = tuple[Mapping[str, str], ...]
ALWAYS: When = ({},)
FOR_CONTACTS: When = ({"data": "contacts"},)
FOR_MATRIX: When = ({"data": "matrix"},)
FOR_RESTRICTING: When = ({"aim": "restrict"},)
SOURCES = ("contacts", "matrix")
_LEFT_OUT = {"output", "chances", "scheduler", "json", "verbose", "threads", "totals", "backtest"}
_OF_READING = {*options.CONTACTS.split(), "id_column", "size_column", "matrix_kind", "orientation"}


class Choice(NamedTuple):
    """The parameters in `idle` have no bearing once it is chosen."""

    value: str
    label: str
    help: str = ""
    when: When = ALWAYS
    idle: str = ""


@dataclass(frozen=True)
class Field:
    """`name` is its parameter's, unless that is `said_as` another. A few only steer the form.

    One with no `question` is rare, and is folded away.
    """

    name: str
    question: str = ""
    help: str = ""
    choices: tuple[Choice, ...] = ()
    when: When = ALWAYS
    unit: str = ""
    default: str = ""
    example: str = ""
    required: bool = False
    said_as: str = ""

    @property
    def parameter(self) -> str:
        return self.said_as or self.name

    @property
    def is_file(self) -> bool:
        usage = USAGES.get(self.name)
        return self.name in SOURCES or (usage is not None and usage.word in ("FILE", "PLAN"))

    @property
    def label(self) -> str:
        return label_of(self.parameter)


class Step(NamedTuple):
    title: str
    fields: tuple[Field, ...]


def rare_fields(asked: Collection[str]) -> Iterator[tuple[int, Field]]:
    """Every option of a plan that is not `asked` about, with the step that it belongs to."""
    for name, usage in USAGES.items():
        doses, cuts, groups = (
            name in TASKS[task].options for task in ("plan", "restrict", "groups")
        )
        if name in asked or name in _LEFT_OUT or not (doses or cuts or groups):
            continue
        when = (
            ALWAYS
            if groups and doses
            else FOR_MATRIX
            if groups
            else FOR_CONTACTS
            if doses
            else FOR_RESTRICTING
        )
        of_outbreak = any(
            usage.help in part.values() for part in (options.SITUATION, options.TIMING)
        )
        step = 0 if name in _OF_READING else 1 if of_outbreak else 2
        yield step, Field(name, help=_in_labels(usage.help), choices=_switch(usage), when=when)


def _in_labels(text: str) -> str:
    names = {usage.flags[-1].split("/")[0]: name for name, usage in USAGES.items()}
    text = re.sub(r"--[a-z0-9-]+", lambda flag: as_labels({names[flag[0]]: None}), text)
    return text.replace("Repeatable.", "Put commas between several.")


def _switch(usage: Usage) -> tuple[Choice, ...]:
    answers = ("yes", "no") if "/" in usage.flags[0] else ("yes",)
    return (
        () if usage.value else (Choice("", "as usual"), *(Choice(each, each) for each in answers))
    )
