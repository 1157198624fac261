"""The values that each person or group has, by the names of their columns, and their ranges."""

from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import InputError, quoted
from vaxnet.spelling import option

PAPER_VALUES = ("infection_rate", "recovery_rate", "efficacy", "cost")
EXTRA_VALUES = (
    "efficacy_infectiousness", "efficacy_severity", "uptake", "severity", "latent_period",
)  # fmt: skip
OWN_VALUES = ("immune", "infectiousness")  # Saved only where someone differs from the default.
PERSON_VALUES = (*PAPER_VALUES, *EXTRA_VALUES, *OWN_VALUES)
GROUP_VALUES = (
    "cost", "efficacy", "efficacy_infectiousness", "efficacy_severity", "susceptibility",
    "severity", "max_coverage", "coverage", "recovery_rate", *OWN_VALUES, "latent_period", "delay",
)  # fmt: skip
FIRST_CASES = ("initial", "exposed")  # A share infected, and the part of it not yet infectious.
SHARES = (
    "efficacy", "efficacy_infectiousness", "efficacy_severity", "uptake", "coverage",
    "max_coverage", "immune", "vaccinated", "offered", "efficacy_margin", *FIRST_CASES,
)  # fmt: skip
POSITIVE = ("recovery_rate", "infectious_period", "size")
_SMALLEST, _LARGEST = 1e-50, 1e50


def in_range(name: str, values: Any, labels: pl.Series | None = None) -> Any:
    """The values, unless one is out of range. With `labels`, there is one for each of those."""
    array = np.atleast_1d(values)
    least, most = (0, 1) if name in SHARES else (_SMALLEST, _LARGEST)
    fine = (array >= least) & (array <= most) | (array == 0) & (name not in POSITIVE)
    if fine.all():
        return values
    place = int(np.argmin(fine))
    if name in SHARES:
        rule = "from 0 to 1, such as 0.8 or 80%"
    elif 0 < array[place] < np.inf:
        rule = f"from {least:g} to {most:g}"
    else:
        rule = f"a finite number, {'above 0' if name in POSITIVE else '0 or more'}"
    subject = option(name) if labels is None else f"The {name} of {quoted(labels[place])}"
    raise InputError(f"{subject} must be {rule}, not {array[place]:g}.", parameter=name)
