"""Labels of age bands, such as [0,5), 5-9, "10 to 14", <5 and 75+."""

import re
from collections.abc import Sequence

import numpy as np

from vaxnet.linalg.kernel import Floats

_NUMBER = r"(\d{1,3}(?:\.5)?)"
_BAND = re.compile(
    rf"(?:x\.?|ages?[ _]?|from_)?(?:(<|under |less than ){_NUMBER}"
    rf"|[\[(]?(?:>=|\u2265|over )?{_NUMBER}"
    rf"(?: ?(?:[-,_.\u2013]|to) ?(?:{_NUMBER}|(inf))[\]).]?| ?(\+|\.|plus|and over|or more))?)"
    r" ?(?:y|yrs?|years?)?",
    re.I,
)


def youngest(labels: Sequence[str]) -> Floats | None:
    """Where each band begins. None unless all are ages, and all differ."""
    bands = [_BAND.fullmatch(label.strip()) for label in labels]
    ages = [0.0 if band[1] else float(band[3]) for band in bands if band]
    return np.array(ages) if len(set(ages)) == len(labels) else None


def oldest(label: str) -> float | None:
    """The last age that a band names: infinite if it is open, and None if it names no end."""
    if (band := _BAND.fullmatch(label.strip())) is None:
        return None
    if band[5] or band[6] or label.strip().lower().startswith((">", "\u2265", "over")):
        return np.inf
    return float(band[2] or band[4]) if band[2] or band[4] else None
