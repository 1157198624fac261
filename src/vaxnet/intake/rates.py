"""Infection rates: each person's own, scaled together to an R0 or to what is observed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from vaxnet import defaults
from vaxnet.errors import Doubt, InputError, bad, numeric, quoted, share
from vaxnet.intake.values import Values
from vaxnet.io.tables.table import first_true
from vaxnet.linalg.kernel import Floats
from vaxnet.model.disease import Disease
from vaxnet.model.quantities import in_range
from vaxnet.model.scenario import Scale, Scenario
from vaxnet.spelling import option

SCALES = ("r0", "attack_rate", "secondary_cases")


def scale_of(arguments: Mapping[str, Any], disease: type[Disease]) -> Scale | None:
    """What the infection rates are to be scaled to, if anything."""
    given = [name for name in SCALES if arguments[name] is not None]
    if len(given) > 1:
        raise both_scales(*given[:2])
    if not given:
        return None
    name, value = given[0], arguments[given[0]]
    if name == "r0":
        return Scale(name, in_range(name, numeric(value, name)))
    disease.require_caught_once(name)
    if name == "attack_rate" and not 0 < (value := share(value, name)) < 1:
        raise bad(name, f"must be between 0 and 1, such as 0.4 or 40%, not {value:g}.")
    if not 0 < numeric(value, name) < 1e6:
        raise bad(name, f"must be a number above 0, such as 1.8, not {value:g}.")
    return Scale(name, float(value))


def both_scales(one: str, other: str) -> InputError:
    cause = f"Give {option(one)} or {option(other)}, not both: each sets the infection rate."
    return InputError(cause, parameter=other)


def infection_rates(
    values: Values, scale: Scale | None, inherited: dict[str, Any], notes: list[str]
) -> Floats:
    """Each person's own rate, or else the common one times their susceptibility."""
    own, common = values.numbers("infection_rate")
    relative, everyone = values.numbers("susceptibility")
    missing, unrelated = np.isnan(own), np.isnan(relative)
    labels = values.roster.labels
    if scale is not None and common is not None:
        raise both_scales(scale.parameter, "infection_rate")
    if (place := first_true(~missing & ~unrelated)) is not None:
        who = quoted(labels[place])
        raise InputError(f"{who} has both an infection rate and a susceptibility. Keep one.")
    if inherited and scale is None and common is None:
        unlisted = 1.0 if missing.all() and not unrelated.all() else np.nan
        listed = np.where(missing, np.where(unrelated, unlisted, relative), own)
        if (planned := _as_planned(listed, inherited, notes)) is not None:
            return planned
    base: Any = common
    if common is None:
        base = 1.0 if scale is not None and missing.all() else np.nan
        if inherited and unrelated.all():
            base = inherited["infection_rate"]
    relative[unrelated] = defaults.VALUES["susceptibility"] if everyone is None else everyone
    notes += undone_by(scale, relative)
    rates = np.where(missing, base * relative, own)
    if np.isnan(rates).all():
        raise InputError(
            f"Say how infectious the disease is: give {option('r0')}, or "
            f"{option('infection_rate')} with {option('recovery_rate')}, or for SIR and SEIR "
            f"{option('attack_rate')} or {option('secondary_cases')}.",
            parameter="r0",
        )
    if (place := first_true(np.isnan(rates))) is not None:
        raise InputError(
            f"There is no infection rate for {quoted(labels[place])}. Fill it in for everyone, or "
            f"give {option('infection_rate')} for those without one.",
            parameter="infection_rate",
        )
    return np.asarray(in_range("infection_rate", rates, labels))


def undone_by(scale: Scale | None, susceptibility: Floats) -> list[str]:
    """Susceptibilities that may be meant as shares who are not immune, which scaling would undo."""
    least, most = susceptibility.min(), susceptibility.max()
    if scale is None or scale.parameter == "infection_rate" or least >= 1 or most > 1:
        return []
    note = (
        f"Susceptibilities count only in relation to each other, since {option(scale.parameter)} "
        "scales the rates after them. If they stand for immunity, give 1 less each of them in a "
        "column called immune."
    )
    return [Doubt(note) if least in (0, most) else note]


def _as_planned(listed: Floats, inherited: dict[str, Any], notes: list[str]) -> Floats | None:
    """A plan's own rates, if the people table is the one that it scaled them from."""
    planned = inherited["infection_rate"]
    shared = inherited["known"] & (listed > 0)
    factors = planned[shared] / listed[shared]
    if len(factors) == 0 or not np.allclose(factors, factors[0], rtol=1e-9, atol=0):
        return None
    if not np.isclose(factors[0], 1):
        notes.append(
            f"The people table's rates were multiplied by {factors[0]:.4g}, to match the plan's."
        )
    return np.asarray(np.where(np.isnan(listed) | shared, planned, listed * factors[0]))


def rescaled(scenario: Scenario, notes: list[str]) -> Scenario:
    """The scenario with its infection rates at its scale, and with its R0."""
    disease, scale = scenario.disease, scenario.scale
    r0 = None
    if scale is None:
        return replace(scenario, r0=scenario.reproduction_number(disease.chain_rate))
    if scale.parameter != "r0":
        from vaxnet.dynamics import calibration

        factor: float | None = calibration.FACTORS[scale.parameter](scenario, scale.value)
    else:
        r0 = scale.value
        factor = disease.factor_for(r0, scenario.network)
    if factor is None:
        notes.append(
            "No chain of contacts comes back to where it began, so R is 0 at any infection rate."
        )
        exposure = scenario.contacts.times(np.ones(scenario.network.people))
        most = np.max(exposure * disease.infection_rate / disease.recovery_rate)
        factor = scale.value / float(most or 1 / disease.recovery_rate[0])
        r0 = 0.0
    scenario = scenario.changed(infection_rate=disease.infection_rate * factor)
    if r0 is None:
        r0 = scenario.reproduction_number(scenario.disease.chain_rate)
    return replace(scenario, r0=r0)


def recovery_rates(values: Values, usual: Any) -> Floats:
    """Each may be given instead as an infectious period."""
    if not values.has("infectious_period"):
        return values.filled("recovery_rate", usual)
    rates, rate = values.numbers("recovery_rate")
    periods, period = values.numbers("infectious_period")
    if (rate is not None and period is not None) or np.isfinite(rates + periods).any():
        raise bad(
            "infectious_period", f"is one over {option('recovery_rate')}. Give only one of the two."
        )
    own = np.where(np.isnan(periods), rates, 1 / periods)
    common = rate if period is None else 1 / period
    return values.completed("recovery_rate", own, usual if common is None else common)
