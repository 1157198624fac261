"""What a plan does at each corner of its ranges, and what each corner alone would need."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vaxnet.model.estimates import Estimated, Estimates
from vaxnet.model.ranges import Place
from vaxnet.model.situation import Situation


@dataclass(frozen=True)
class Corner(Estimated):
    """A corner of the ranges, or their middle. `efficacy` is None if people differ in it.

    `r_after` and the estimates are what the plan does there. The rest is the best plan found for
    this corner alone, and is None if there is none. Under a budget, that plan is for R = 1.
    """

    r0: float
    attack_rate: float | None
    secondary_cases: float | None
    efficacy: float | None
    r_before: float
    r_after: float
    estimates: Estimates
    vaccinated: float | None
    cost: float | None
    lower_bound: float | None


def labels_at(situation: Situation, place: Place, r0: float) -> dict[str, Any]:
    """The fields of a `Corner` that say where it is."""
    labels = {"r0": float(f"{r0:.7g}"), "attack_rate": None, "secondary_cases": None}
    if (scales := situation.disease.scales) and scales.parameter != "r0":
        labels[scales.parameter] = round(scales.value(place.scale), 12)
    margin = situation.measure.efficacy_margin
    efficacy = (situation.measure.efficacy + place.efficacy * margin)[margin == margin.max()]
    return labels | {"efficacy": None if np.ptp(efficacy) else round(float(efficacy[0]), 12)}
