"""Labels of age bands, such as [0,5), 5-9, "Aged 10 to 14", Y_LT5, "under 5" and 75+."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vaxnet.linalg.kernel import Floats

_NUMBER = r"(\d{1,3}(?:\.5)?)"
_BAND = re.compile(
    rf"(?:x\.?|y_?|age[ds]?[ _:.]*|from_|pop(?:ulation)?[ _]?)?"
    rf"(?:(<|lt|under[ _]?|less than ){_NUMBER}"
    rf"|[\[(]?(>=?|\u2265|ge|over[ _]?)?{_NUMBER}"
    rf"(?: ?(?:[-,_.\u2013\u2014]|to|and) ?(?:{_NUMBER}|(inf))[\]).]?"
    r"|[ _]?(\+|\.|plus|(?:and|or|&)[ _](?:over|more|older|above|up)))?)",
    re.I,
)
_YEARS = re.compile(r"(?<=\d)[ _]?(years? old|years?( of age)?|yrs?|y|ans|jahre|a\u00f1os)\b", re.I)
# What a spreadsheet makes of three bands, which it takes for dates.
_AS_DATES = (
    (re.compile(r"0?1-apr|0?4-jan", re.I), "1-4"),
    (re.compile(r"0?5-sep|0?9-may", re.I), "5-9"),
    (re.compile(r"oct-14|14-oct", re.I), "10-14"),
    (re.compile(r"oct-19|19-oct", re.I), "10-19"),
)
_OLDEST = 130


class Band(NamedTuple):
    """The `last` age that it names is infinite if it is open, and None if it names only one."""

    first: float
    last: float | None


def band_of(label: str) -> Band | None:
    label = re.sub(r"\s+", " ", _YEARS.sub("", label.strip().lstrip(".")))
    label = next((meant for date, meant in _AS_DATES if date.fullmatch(label)), label)
    if (found := _BAND.fullmatch(label)) is None:
        return None
    _, below, above, first, last, infinite, onward = found.groups()
    if below:
        return Band(0.0, float(below))
    if float(first) > _OLDEST:
        return None
    if above or infinite or onward:
        return Band(float(first), np.inf)
    return Band(float(first), float(last) if last else None)


def youngest(labels: Sequence[str]) -> Floats | None:
    """Where each band begins. None unless all are ages, and all differ."""
    ages = [band.first for band in map(band_of, labels) if band]
    return np.array(ages) if len(set(ages)) == len(labels) else None


def oldest(label: str) -> float | None:
    return band.last if (band := band_of(label)) else None


def finest(bands: Sequence[Band]) -> list[Band]:
    """From the youngest up, each time the narrowest band that begins where the last one ended."""
    chain: list[Band] = []
    for band in sorted(bands, key=lambda band: (band.first, band.last or band.first)):
        if not chain or (band.first > chain[-1].first and band.first >= (chain[-1].last or 0)):
            chain.append(band)
    return chain
