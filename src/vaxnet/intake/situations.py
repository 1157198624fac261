"""The kinds of disease and measure, and everyone's values, from arguments and tables."""

from typing import Any

import numpy as np

from vaxnet import defaults
from vaxnet.errors import Doubt, bad, one_of
from vaxnet.intake.rates import infection_rates
from vaxnet.intake.values import Values
from vaxnet.linalg.kernel import Floats
from vaxnet.model.disease import DISEASES, Disease
from vaxnet.model.measure import MEASURES, Measure
from vaxnet.model.population import ELIGIBLE, coverages_of
from vaxnet.model.quantities import EXTRA_VALUES, PAPER_VALUES
from vaxnet.model.scenario import Scale
from vaxnet.model.situation import Situation
from vaxnet.spelling import option


def kinds_of(
    disease: Any, vaccine: Any, like: Situation | None = None
) -> tuple[type[Disease], type[Measure]]:
    if disease is None:
        disease = like.disease.name if like else defaults.DISEASE
    kind = DISEASES[one_of(DISEASES, disease, "disease")]
    if vaccine is None:
        inherits = like and (kind.caught_once or not like.measure.all_or_none)
        vaccine = like.measure.name if like and inherits else defaults.MEASURE
    measure = MEASURES[one_of(MEASURES, vaccine, "vaccine")]
    if measure.all_or_none:
        kind.require_caught_once("vaccine", measure.name)
    return kind, measure


def person_values(
    values: Values,
    disease: type[Disease],
    scale: Scale | None,
    inherited: dict[str, Any],
    notes: list[str],
) -> dict[str, Floats]:
    """What a `Situation` needs. A column that the disease has no use for is only carried."""
    usual = defaults.VALUES | ({} if scale else {"recovery_rate": np.nan}) | inherited
    taken = {"infection_rate": infection_rates(values, scale, inherited, notes)}
    for name in PAPER_VALUES[1:]:
        taken[name] = np.array(values.filled(name, usual[name]))
    taken |= coverages_of(values.statuses(inherited.get("status", ELIGIBLE)))
    if not np.any(usual["latent_period"]):
        usual["latent_period"] = defaults.LATENT_SHARE / taken["recovery_rate"]
    for name in EXTRA_VALUES:
        if name in disease.unused:
            notes += _unused(values, name, disease)
        else:
            taken[name] = values.filled(name, usual[name])
    return taken


def _unused(values: Values, name: str, disease: type[Disease]) -> list[str]:
    """A note or a refusal, for a value that is given although it has no bearing."""
    neutral = defaults.VALUES[name]
    if values.arguments[name] is None:
        if name == "uptake" and values.columns(name):
            return [
                Doubt(
                    "The column 'uptake' is only carried. Using it needs a disease that people "
                    f"catch once. Add {option('disease', 'sir')} or {option('disease', 'seir')}."
                )
            ]
        return []
    if np.all(values.filled(name, neutral) == neutral):
        return []
    if name == "latent_period":
        raise bad(name, f"goes with {option('disease', 'seir')}.")
    if name == "uptake":
        disease.require_caught_once(name)
    return [f"The {name} has no bearing on R, which is all that SIS speaks of."]
