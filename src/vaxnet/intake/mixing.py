"""From a matrix, its sizes and a disease to a `Mixing`, with how each was taken in words."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from vaxnet import defaults
from vaxnet.dynamics.branching import group_generations
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.errors import Doubt, InputError, bad, counted, numeric
from vaxnet.intake.assumptions import first_cases, group_assumptions, unstated_start
from vaxnet.intake.matrix_meaning import Meaning, kind_in, meaning_of
from vaxnet.intake.menus import menu_for, unused_effect
from vaxnet.intake.precedents import GroupPrecedent
from vaxnet.intake.ranges import Ranges
from vaxnet.intake.rates import both_scales, recovery_rates, scale_of, undone_by
from vaxnet.intake.timing import calendar_of, in_days
from vaxnet.intake.values import Values
from vaxnet.io.groups.matrix import GroupMatrix
from vaxnet.io.groups.sizes import Sizes
from vaxnet.io.measures import allowed_in
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import INFECTIONS
from vaxnet.model.calendar import Calendar
from vaxnet.model.disease import Disease
from vaxnet.model.measure import Measure
from vaxnet.model.menu import EFFECTS
from vaxnet.model.mixing import Mixing, group_situation
from vaxnet.model.quantities import FIRST_CASES, GROUP_VALUES, in_range
from vaxnet.model.question import Start
from vaxnet.model.roster import Roster
from vaxnet.model.scenario import Scale
from vaxnet.spelling import option

R0_NOTE = "With nobody vaccinated"  # So begins the note on how the matrix was scaled.
_LIKELY_R = 6  # A matrix of cases with a higher R may well be one of contacts.
_SECOND_NAMES = {
    "uptake": (
        "max_coverage",
        "the highest coverage that can be reached. Only doses that are accepted are paid for.",
    ),
    "vaccinated": ("coverage", "the share with a dose so far."),
}


def mixing_of(
    matrix: GroupMatrix,
    sizes: Sizes,
    kinds: tuple[type[Disease], type[Measure]],
    ranges: Ranges,
    notes: list[str],
    earlier: GroupPrecedent | None = None,
) -> tuple[Mixing, Meaning]:
    """`ranges` has the arguments of `groups`. A column of the sizes prevails over one of them.

    What neither gives is as in any `earlier` plan.
    """
    arguments = in_days(ranges.worst, None, kinds[0])
    scale = scale_of(arguments, kinds[0])
    if (rate := arguments["infection_rate"]) is not None:
        if scale is not None:
            raise both_scales(scale.parameter, "infection_rate")
        if arguments["recovery_rate"] is None and arguments["infectious_period"] is None:
            raise bad(
                "infection_rate", f"needs {option('recovery_rate')}. Give both, or {option('r0')}."
            )
        scale = Scale("infection_rate", in_range("infection_rate", numeric(rate, "infection_rate")))
    usual: Mapping[str, Any] = defaults.VALUES | {"latent_period": None}
    kind = kind_in(arguments["matrix_kind"], arguments["totals"])
    side, policies = arguments["orientation"], sizes.labels
    calendar = Calendar()
    if earlier:
        before, order = earlier.mixing, earlier.order(sizes.labels)
        usual = {name: each[order] for name, each in before.values.items()}
        if before.situation.disease.name != kinds[0].name:
            usual = {**usual, "latent_period": None}
        if kind in (None, before.kind):
            kind, side = before.kind, side or before.orientation
        if kinds[0].caught_once:
            calendar = before.situation.calendar
        else:
            usual = {**usual, "delay": 0.0}
        policies = tuple(before.policies[place] for place in order)
    values: dict[str, Any] = group_values(sizes, arguments, usual, notes)
    _fit_periods(values, sizes, arguments, kinds[0])
    values |= calendar_of(arguments, values["size"].sum(), calendar)
    if earlier and earlier.coverage is not None:
        values["coverage"] = np.maximum(values["coverage"], earlier.coverage[order])
    notes += undone_by(scale, values["susceptibility"])
    inherits = earlier is not None and scale is None
    if inherits:
        scale = Scale("like", before.factor * float(before.situation.disease.recovery_rate.max()))
    meaning = meaning_of(matrix.entries, values["size"], kind, side, bool(scale), notes)
    policies = policies if (by := arguments["policy_by"]) is None else sizes.shared(by)
    inherited = before.situation.measure.efficacy_margin[order] if earlier else 0.0
    given = _given(sizes, arguments).numbers("efficacy")
    values["efficacy_margin"] = ranges.margin(*given, inherited) * sizes.lacks("efficacy")
    situation = group_situation(*kinds, values)
    mixing = Mixing(
        sizes.labels, matrix.entries, meaning.orientation, meaning.kind, 1.0, policies, situation
    )
    top = _factor(mixing, scale, notes)
    scales = ranges.scales(kinds[0], lambda other: _factor(mixing, other, []) / top)
    mixing = replace(mixing, factor=top)
    if inherits and (scales := before.situation.disease.scales):
        scales = scales._replace(parameter="r0", low=scales.low_factor * mixing.r0, high=mixing.r0)
    given_values = _given(sizes, arguments)
    menu = (
        before.situation.menu.part(np.array(order)) if earlier and before.situation.menu else None
    )
    menu = menu_for(situation, given_values, menu, None, notes)
    if menu and (allowed := allowed_in(sizes.rows, menu.names)) is not None:
        menu = replace(menu, allowed=np.array([sizes.total(1.0 - each) == 0 for each in allowed]))
    if menu and not values["coverage"].any():
        notes += [unused_effect(name) for name in EFFECTS if sizes.has(name)]
    mixing = replace(mixing, situation=situation.changed(scales=scales, menu=menu))
    people = f"{counted(len(sizes.labels), 'group')}, of {values['size'].sum():,.10g} people in all"
    notes.insert(0, f"From {matrix.source}: {people}.")
    notes += group_assumptions(mixing.situation)
    return mixing, meaning


def _given(sizes: Sizes, arguments: Mapping[str, Any]) -> Values:
    return Values(Roster(pl.Series(sizes.labels)), [], arguments)


def _fit_periods(
    values: dict[str, Any], sizes: Sizes, arguments: Mapping[str, Any], disease: type[Disease]
) -> None:
    if values["delay"].any():
        disease.require_caught_once("delay")
    if "latent_period" in disease.unused:
        if arguments["latent_period"] is not None or sizes.has("latent_period"):
            raise bad("latent_period", f"goes with {option('disease', 'seir')}.")
        values["latent_period"] = 0 * values["size"]


def with_first_cases(
    mixing: Mixing,
    sizes: Sizes,
    arguments: Mapping[str, Any],
    earlier: GroupPrecedent | None,
    notes: list[str],
) -> tuple[Mixing, Start]:
    """Those infected at the start. An outbreak that is followed in time must have some."""
    given = _given(sizes, arguments)
    usual = np.array([0 * mixing.policy.size, mixing.situation.disease.latent_part])
    first = usual.copy()
    if earlier and earlier.coverage is None:
        kept = 1 if earlier.mixing.first is None or not usual[1].any() else 2
        first[:kept] = earlier.first[:kept, earlier.order(sizes.labels)]
    if isinstance(arguments["initial"], Real) and not 0 <= float(arguments["initial"]) < 1:
        raise bad("initial", f"must be from 0 to below 1, not {arguments['initial']}.")
    for place, name in enumerate(FIRST_CASES):
        first[place] = sizes.mean(name, given.filled(name, first[place]))
    if (given.has("exposed") or sizes.has("exposed")) and not usual[1].any():
        raise bad("exposed", f"goes with {option('disease', 'seir')} and a latent period.")
    if mixing.situation.on_calendar and not first[0].any():
        if given.has("initial") or sizes.has("initial"):
            raise bad("initial", "must be above 0 for some group, or no outbreak begins.")
        first[0] = defaults.INITIAL_IN_GROUPS
        notes.append(unstated_start())
    elif first[0].any():
        notes.append(first_cases(first))
    if np.ptp(first[0]) or not np.array_equal(first[1], usual[1]):
        return replace(mixing, first=first), Start()
    return mixing, Start(share=float(first[0, 0]) or None)


def group_values(
    sizes: Sizes, arguments: Mapping[str, Any], usual: Mapping[str, Any], notes: list[str]
) -> dict[str, Floats]:
    """The size and each of `GROUP_VALUES`, of which two have a second name."""
    given = _given(sizes, arguments)
    columns = {name: name for name in GROUP_VALUES}
    for other, (name, note) in _SECOND_NAMES.items():
        if sizes.has(other) or given.has(other):
            if sizes.has(name) or given.has(name):
                remedy = "Give only one of the two."
                raise bad(other, f"is another name for {option(name)} here. {remedy}")
            columns[name] = other
            notes.append(f"Took {other} as {name}, {note}")
    values = {"size": in_range("size", sizes.total(sizes.size), given.roster.labels)}
    del columns["latent_period"]
    for name, column in columns.items():
        values[name] = np.array(sizes.mean(column, given.filled(column, usual[name])))
    if given.has("infectious_period") or sizes.has("infectious_period"):
        if sizes.has("recovery_rate") and sizes.has("infectious_period"):
            raise bad(
                "infectious_period", "is one over the recovery rate. Keep one of the two columns."
            )
        rates = sizes.mean("recovery_rate", recovery_rates(given, usual["recovery_rate"]))
        values["recovery_rate"] = 1 / sizes.mean("infectious_period", 1 / rates)
    latent = usual["latent_period"]
    latent = defaults.LATENT_SHARE / values["recovery_rate"] if latent is None else latent
    values["latent_period"] = sizes.mean("latent_period", given.filled("latent_period", latent))
    return values


def _factor(mixing: Mixing, scale: Scale | None, notes: list[str]) -> float:
    """What turns contacts into cases. With no scale, the entries are cases."""
    natural = mixing.r0
    if scale is None:
        factor, how = 1.0, "as the matrix itself gives it"
    elif scale.parameter in ("infection_rate", "like"):
        factor = scale.value / float(mixing.situation.disease.recovery_rate.max())
        how = "at the earlier plan's rates" if scale.parameter == "like" else "from the rates"
    elif natural == 0:
        raise InputError(
            "No chain of infection in the matrix comes back to its group, so R is 0 at any scale. "
            "Check the matrix."
        )
    elif scale.parameter == "r0":
        factor = scale.value / natural
        how = "to which the matrix was scaled"
    elif scale.parameter == "secondary_cases":
        factor = scale.value / group_generations(mixing).they_infect
        how = "from the secondary cases"
    else:
        factor = _for_attack_rate(mixing, scale.value, natural)
        how = "from the attack rate"
    has_immune = bool(mixing.situation.population.immune.any())
    notes.append(f"{R0_NOTE}{' or immune' * has_immune} R is {factor * natural:.4g}, {how}.")
    if scale is None and natural > _LIKELY_R:
        notes.append(
            Doubt(
                f"The matrix was taken as cases from one case, which makes R {natural:.3g}. If it "
                f"holds contacts, give {option('r0')}."
            )
        )
    return factor


def _for_attack_rate(mixing: Mixing, wanted: float, natural: float) -> float:
    from scipy.optimize import brentq

    size = mixing.situation.population.size
    mixing = replace(mixing, situation=mixing.situation.changed(immune=0 * size))

    def excess(factor: float) -> float:
        infected = FinalSize(replace(mixing, factor=factor)).total(0 * size, INFECTIONS)[0]
        return infected / float(size.sum()) - wanted

    if excess(1e4 / natural) <= 0:
        raise bad(
            "attack_rate",
            f"{wanted:g} cannot be reached: some groups are never infected. Give a lower one.",
        )
    return float(brentq(excess, 1 / natural, 1e4 / natural, xtol=1e-12 / natural))
