"""Infection rates: each person's own, scaled together to an R0 or an attack rate."""

from dataclasses import replace
from typing import Any

import numpy as np

from vaxnet.api.values import Values, checked
from vaxnet.errors import InputError, bad, numeric, quoted, share
from vaxnet.io.tables.table import first_true
from vaxnet.linalg.kernel import Floats
from vaxnet.model.disease import factor_for_r0
from vaxnet.model.network import graph_of
from vaxnet.model.scenario import Scenario
from vaxnet.spelling import option


def scaling(r0: Any, attack_rate: Any, disease: str) -> tuple[str, float] | None:
    """What the infection rates are to be scaled to, if anything."""
    if attack_rate is None:
        return None if r0 is None else ("r0", checked("r0", numeric(r0, "r0")))
    if r0 is not None:
        raise InputError(
            f"Give {option('r0')} or {option('attack_rate')}, not both: each sets the infection "
            "rate."
        )
    if disease == "sis":
        raise bad(
            "attack_rate",
            f"needs a disease that people catch once. Add "
            f"{option('disease')} sir or {option('disease', 'seir')}, or give {option('r0')}.",
        )
    value = share(attack_rate, "attack_rate")
    if not 0 < value < 1:
        raise bad("attack_rate", f"must be between 0 and 1, such as 0.4 or 40%, not {value:g}.")
    return "attack_rate", value


def infection_rates(
    values: Values,
    scaled_to: tuple[str, float] | None,
    infection_rate: Any,
    susceptibility: Any,
    fallback: dict[str, Any],
    notes: list[str],
) -> Floats:
    """Each person's own rate, or else the common one times their susceptibility."""
    own, common = values.numbers("infection_rate", infection_rate)
    relative, everyone = values.numbers("susceptibility", susceptibility)
    labels, missing = graph_of(values.network).roster.labels, np.isnan(own)
    if scaled_to is not None and common is not None:
        raise InputError(
            f"Give {option(scaled_to[0])} or {option('infection_rate')}, not both: "
            f"{option(scaled_to[0])} sets the infection rate."
        )
    if (place := first_true(~missing & ~np.isnan(relative))) is not None:
        raise InputError(
            f"{quoted(labels[place])} has both an infection rate and a susceptibility. Keep one."
        )
    if fallback and scaled_to is None and common is None:
        unlisted = 1.0 if missing.all() and not np.isnan(relative).all() else np.nan
        listed = np.where(missing, np.where(np.isnan(relative), unlisted, relative), own)
        rescaled = _as_planned(listed, fallback, notes)
        if rescaled is not None:
            return rescaled
    base: Any = common
    if common is None:
        base = 1.0 if scaled_to is not None and missing.all() else np.nan
        if "infection_rate" in fallback and np.isnan(relative).all():
            base = fallback["infection_rate"]
    rates = np.where(
        missing,
        base * np.where(np.isnan(relative), 1.0 if everyone is None else everyone, relative),
        own,
    )
    if missing.all() and np.isnan(rates).all():
        raise InputError(
            f"Say how infectious the disease is: give {option('r0')}, or "
            f"{option('infection_rate')} with {option('recovery_rate')}, or for SIR and SEIR "
            f"{option('attack_rate')}."
        )
    if (place := first_true(np.isnan(rates))) is not None:
        raise InputError(
            f"There is no infection rate for {quoted(labels[place])}. Fill it in for everyone, or "
            f"give {option('infection_rate')} for those without one."
        )
    return np.asarray(checked("infection_rate", rates, values.network))


def _as_planned(listed: Floats, fallback: dict[str, Any], notes: list[str]) -> Floats | None:
    """A plan's own rates, if the people table is the one that it scaled them from."""
    planned, shared = fallback["infection_rate"], fallback["known"] & (listed > 0)
    factors = planned[shared] / listed[shared]
    if len(factors) == 0 or not np.allclose(factors, factors[0], rtol=1e-9, atol=0):
        return None
    if not np.isclose(factors[0], 1):
        notes.append(
            f"The people table's rates were multiplied by {factors[0]:.4g}, to match the plan's."
        )
    return np.asarray(np.where(np.isnan(listed) | shared, planned, listed * factors[0]))


def rescaled(scenario: Scenario, notes: list[str]) -> Scenario:
    """The scenario with its infection rates scaled as it asks, and with its R0."""
    population, (name, value) = scenario.population, scenario.scaled_to or (None, 0.0)
    beta, delta, r0 = population.infection_rate, population.recovery_rate, None
    if name is None:
        return replace(scenario, r0=scenario.reproduction_number(beta))
    if name == "attack_rate":
        from vaxnet.dynamics.attack import factor_for_attack_rate

        factor = factor_for_attack_rate(scenario.contacts, population, value)
    elif population.has_immunity:
        factor, r0 = factor_for_r0(scenario.network, beta, delta, value), value
    elif natural := scenario.reproduction_number(beta):
        factor, r0 = value / natural, value
    else:
        notes.append(
            "No chain of contacts comes back to where it began, so R is 0 at any infection rate."
        )
        exposure = scenario.matrix.times(np.ones(len(population))) * beta
        factor, r0 = value / (float(np.max(exposure / delta)) or 1 / delta[0]), 0.0
    scenario = replace(scenario, population=replace(population, infection_rate=beta * factor))
    return replace(scenario, r0=scenario.reproduction_number(beta * factor) if r0 is None else r0)
