"""The options for the disease and the vaccine: which go together, and what they assume in words."""

from typing import Any

import numpy as np

from vaxnet.api.values import Values
from vaxnet.errors import Doubt, InputError, counted, one_of
from vaxnet.linalg.kernel import Floats
from vaxnet.model.disease import DISEASES, VACCINES
from vaxnet.model.population import EXTRAS, INELIGIBLE, VACCINATED, Population
from vaxnet.model.scenario import Scenario
from vaxnet.spelling import option


def _needs_immunity() -> str:
    return (
        f"needs a disease that people catch once. Add {option('disease', 'sir')} or "
        f"{option('disease', 'seir')}."
    )


def model_of(disease: Any, vaccine: Any, like: Population | None) -> tuple[str, str]:
    usual = (like.disease, like.vaccine) if like else ("sis", "leaky")
    disease = one_of(DISEASES, usual[0] if disease is None else disease, "disease")
    if vaccine is None:
        return disease, "leaky" if disease == "sis" else usual[1]
    vaccine = one_of(VACCINES, vaccine, "vaccine")
    if disease == "sis" and vaccine != "leaky":
        raise InputError(f"An all-or-none vaccine ({option('vaccine')}) {_needs_immunity()}")
    return disease, vaccine


def extras_of(disease: str) -> list[str]:
    """The values, beyond the paper's, that this disease has a use for."""
    if disease == "sis":
        return ["efficacy_infectiousness"]
    return [name for name in EXTRAS if name != "latent_period" or disease == "seir"]


def extra_values(
    values: Values,
    given: dict[str, Any],
    fallback: dict[str, Any],
    disease: str,
    recovery_rate: Floats,
    notes: list[str],
) -> dict[str, Floats]:
    """Each of `EXTRAS` for everyone. A people column that the disease has no use for is carried."""
    found, used = {}, extras_of(disease)
    for name, neutral in EXTRAS.items():
        default = fallback.get(name, neutral)
        if name == "latent_period" and not np.any(default):
            default = 0.5 / recovery_rate
        if name in used:
            found[name] = values.filled(name, given[name], default)
            continue
        found[name] = np.broadcast_to(neutral, values.network.people)
        if given[name] is not None and np.any(values.filled(name, given[name], neutral) != neutral):
            if name == "latent_period":
                raise InputError(
                    f"A latent period ({option('latent_period')}) goes with "
                    f"{option('disease', 'seir')}."
                )
            if name == "uptake":
                raise InputError(f"An uptake below 1 ({option('uptake')}) {_needs_immunity()}")
            notes.append(f"The {name} has no bearing on R, which is all that SIS speaks of.")
        elif name == "uptake" and given[name] is None and values.has(name):
            notes.append(
                Doubt(f"The column 'uptake' is only carried. Using it {_needs_immunity()}")
            )
    return found


def assumptions(scenario: Scenario) -> list[str]:
    population, (name, value) = scenario.population, scenario.scaled_to or (None, 0.0)
    lines, scaled = [], ""
    if population.has_immunity:
        model = f"People are infected at most once ({population.disease.upper()})"
        if population.disease == "seir":
            model += f", and become infectious after a mean of {extent(population.latent_period)}"
        lines.append(f"{model}.")
        scaled = f" (R0 {scenario.r0:.4g})"
    if name == "r0" and scenario.r0:
        scaled = f" (scaled to R0 {value:g})"
    elif name == "attack_rate":
        scaled = f" (estimated from an attack rate of {100 * value:.3g}%; R0 {scenario.r0:.3g})"
    lines += [
        f"Infection rate {extent(population.infection_rate)}{scaled}, recovery rate "
        f"{extent(population.recovery_rate)}.",
        f"A full dose costs {extent(population.cost, 'g')} and cuts {_effects(population)}.",
    ]
    if population.uptake.min() < 1:
        lines.append(
            f"An offer is accepted with a chance of {extent(100 * population.uptake)}%, and is "
            "paid for either way."
        )
    for status, words in ((VACCINATED, "already vaccinated"), (INELIGIBLE, "ineligible")):
        if count := int(np.sum(population.status == status)):
            lines.append(f"{counted(count, 'person is', 'people are')} {words}.")
    return lines


def _effects(population: Population) -> str:
    first = "the chance of infection" if population.has_immunity else "the infection rate"
    effects = [f"{first} by {extent(100 * population.efficacy)}%"]
    for words, efficacy in (
        ("infectiousness", population.efficacy_infectiousness),
        ("severity", population.efficacy_severity),
    ):
        if efficacy.any():
            effects.append(f"{words} by {extent(100 * efficacy)}%")
    action = f" ({population.vaccine})" if population.has_immunity else ""
    return ", and ".join(effects) + action


def extent(values: Floats, form: str = ".4g") -> str:
    least, most = values.min(), values.max()
    return f"{least:{form}}" if least == most else f"{least:{form}} to {most:{form}}"
