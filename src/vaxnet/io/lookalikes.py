"""Columns that look meant for the model, and that it does not use under their names."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator

from vaxnet.errors import Doubt, quoted
from vaxnet.io.people import key_of
from vaxnet.io.tables.table import words
from vaxnet.spelling import option

_CALL_IT = "If it says {}, call it {}."
# How a word of the name may begin, and what to do about it. The first that fits counts.
_KINDS = {
    r"immunocomp|immunosup|frail|comorbid|ifr\b|cfr\b|fatality|mortality|high ?risk|vulnerab": (
        _CALL_IT.format("how much harm an infection does, as a number", "severity")
    ),
    r"(un|non)?vacc?in|vax|vacc\b|vacun|geimpft|immuni[sz]|boost|jab|(prior|previous) doses?": (
        _CALL_IT.format("who has had a dose, as yes or no or a group's share", "vaccinated")
    ),
    r"susceptible|non ?immune": "If it says who is not immune, give its opposite as immune.",
    r"immun|inmun|sero|antibod|igg\b|recovered|(prior|previous|past)(ly)? infect|had\b": (
        _CALL_IT.format("who is immune, as yes or no or a chance", "immune")
    ),
    r"infectiv|transmissib|contagious|shedding|viral load": (
        _CALL_IT.format("how infectious each is, as a multiple of the usual", "infectiousness")
    ),
    r"(in)?eligib|contraindic|exempt|refus|declin": (
        "If it says who cannot have a dose, write ineligible for them in a column called status."
    ),
    r"(infected|infectious|ill|sick|index case|first case|known case)$": (
        "If it marks the known cases, name those with {first_cases}."
    ),
}


def lookalikes(unused: Iterable[str], known: Collection[str], fate: str) -> Iterator[Doubt]:
    """A warning for each `unused` column that is nearly one of the `known`, or may mean one."""
    keys = {key_of(name): name for name in known}
    for name in unused:
        spaced = " ".join(words(name))
        remedies = [remedy for kind, remedy in _KINDS.items() if re.search(rf"\b({kind})", spaced)]
        near = difflib.get_close_matches(key_of(name), keys, 1, 0.9 if remedies else 0.75)
        remedies = [f"To use it, call it {keys[key]}." for key in near] + remedies
        if remedies and key_of(name) not in keys:
            remedy = remedies[0].format(first_cases=option("first_cases"))
            yield Doubt(f"The column {quoted(name)} {fate}. {remedy}")
