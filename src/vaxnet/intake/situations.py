"""The kinds of disease and measure, and everyone's values, from arguments and tables."""

from typing import Any

import numpy as np

from vaxnet import defaults
from vaxnet.errors import Doubt, bad, one_of, quoted, some
from vaxnet.intake.rates import infection_rates, recovery_rates
from vaxnet.intake.values import Values
from vaxnet.io.people import IMMUNE
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.model.disease import DISEASES, Disease
from vaxnet.model.measure import MEASURES, Measure
from vaxnet.model.population import ELIGIBLE, INELIGIBLE, VACCINATED, coverages_of
from vaxnet.model.quantities import EXTRA_VALUES, OWN_VALUES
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
    taken["recovery_rate"] = np.array(recovery_rates(values, usual["recovery_rate"]))
    for name in ("efficacy", "cost"):
        taken[name] = np.array(values.filled(name, usual[name]))
    if disease.caught_once:
        taken["delay"] = values.filled("delay", usual["delay"])
    else:
        notes += _unused(values, "delay", disease)
    for name in OWN_VALUES:
        taken[name] = values.filled(name, usual[name])
    stated = values.statuses()
    if (recovered := stated == IMMUNE).any():
        _require_agreement(values, recovered, "immune")
        taken["immune"] = np.where(recovered, 1.0, taken["immune"])
    status = _statuses(values, stated, inherited.get("status", ELIGIBLE))
    if not np.any(usual["latent_period"]):
        usual["latent_period"] = defaults.LATENT_SHARE / taken["recovery_rate"]
    for name in EXTRA_VALUES:
        if name in disease.unused:
            notes += _unused(values, name, disease)
        else:
            taken[name] = values.filled(name, usual[name])
    if inherited:
        status = _carried_out(taken, status, inherited, values, notes)
    return taken | coverages_of(status)


def _carried_out(
    taken: dict[str, Floats],
    status: Ints,
    inherited: dict[str, Any],
    values: Values,
    notes: list[str],
) -> Ints:
    """Enter earlier doses among the values `taken`, and give the statuses that they leave."""
    given = inherited["given"] * (status != INELIGIBLE)
    denied = values.numbers("vaccinated")[0] == 0
    for people, said in (
        (given < inherited["given"], "now ineligible, and so taken to have had none"),
        ((given > 0) & denied, "marked as not vaccinated, and yet taken to have had it"),
    ):
        if len(places := np.flatnonzero(people)):
            named = some(list(values.roster.at(places[:5])), len(places))
            notes.append(
                Doubt(
                    f"Of those with a dose in the earlier plan, {len(places):,} are {said}: "
                    f"{named}. If the people file says who has had one, give {option('like')} "
                    "instead."
                )
            )
    offered = np.where(given == 1, 1.0, inherited["offered"] + given * (1 - inherited["offered"]))
    status = np.where((offered == 1) & (taken.get("uptake", 1) == 1), VACCINATED, status)
    taken["offered"] = offered = offered * (status != VACCINATED)
    taken["cost"] = taken["cost"] * np.where(offered < 1, 1 - offered, 1)
    return status


def _statuses(values: Values, stated: Ints, inherited: Any) -> Ints:
    """From the `stated` ones, which are -1 where there is none, and from a column of yes and no."""
    status = np.where(stated < 0, inherited, np.where(stated == IMMUNE, ELIGIBLE, stated))
    if not values.has("vaccinated"):
        return status
    _require_agreement(values, stated == VACCINATED, "vaccinated")
    said = values.filled("vaccinated", 1.0 * (status == VACCINATED))
    if len(unsure := np.flatnonzero(said % 1)):
        raise bad(
            "vaccinated",
            f"is {said[unsure[0]]:g} for {quoted(values.roster.labels[int(unsure[0])])}, but a "
            "person has had a dose or has not. Write yes or no.",
        )
    return np.where(said == 1, VACCINATED, np.where(status == VACCINATED, ELIGIBLE, status))


def _require_agreement(values: Values, by_status: Mask, name: str) -> None:
    if len(denied := np.flatnonzero(by_status & (values.numbers(name)[0] == 0))):
        who = quoted(values.roster.labels[int(denied[0])])
        raise bad(name, f"is no for {who}, whose status is {name}. Correct one of the two.")


def _unused(values: Values, name: str, disease: type[Disease]) -> list[str]:
    """A note or a refusal, for a value that is given although it has no bearing."""
    neutral = defaults.VALUES[name]
    if values.arguments[name] is None:
        needs = option("disease", "seir")
        if name != "latent_period":
            needs = f"a disease that people catch once. Add {option('disease', 'sir')} or {needs}"
        idle = Doubt(f"The column '{name}' is only carried. Using it needs {needs}.")
        return [idle] if values.columns(name) else []
    if np.all(values.filled(name, neutral) == neutral):
        return []
    if name == "latent_period":
        raise bad(name, f"goes with {option('disease', 'seir')}.")
    if name == "uptake":
        disease.require_caught_once(name)
    return [f"The {name} has no bearing on R, which is all that SIS speaks of."]
