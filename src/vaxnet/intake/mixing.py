"""From a matrix, its sizes and a disease to a `Mixing`, with how each was taken in words."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet import defaults
from vaxnet.dynamics.branching import group_generations
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.errors import Doubt, InputError, bad, counted, numeric, one_of
from vaxnet.intake.assumptions import group_assumptions
from vaxnet.intake.precedents import GroupPrecedent
from vaxnet.intake.ranges import Ranges
from vaxnet.intake.rates import both_scales, recovery_rates, scale_of, undone_by
from vaxnet.intake.timing import in_days
from vaxnet.intake.values import Values
from vaxnet.io.groups.matrix import GroupMatrix
from vaxnet.io.groups.sizes import Sizes
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import INFECTIONS
from vaxnet.model.disease import Disease
from vaxnet.model.measure import Measure
from vaxnet.model.mixing import ORIENTATIONS, Mixing, group_situation
from vaxnet.model.quantities import GROUP_VALUES, in_range
from vaxnet.model.roster import Roster
from vaxnet.model.scenario import Scale
from vaxnet.spelling import option

_LIKELY_R = 6  # A matrix of cases with a higher R may well be one of contacts.
_LOPSIDED = 0.2  # The share of all contact that the two sides of each pair may disagree on.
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
) -> Mixing:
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
    usual: Mapping[str, Any] = defaults.VALUES
    totals, side, policies = arguments["totals"], arguments["orientation"], sizes.labels
    if earlier:
        before, order = earlier.mixing, earlier.order(sizes.labels)
        usual = {name: each[order] for name, each in before.values.items()}
        totals, side = totals or before.totals, side or before.orientation
        policies = tuple(before.policies[place] for place in order)
    values = group_values(sizes, arguments, usual, notes)
    if earlier and earlier.coverage is not None:
        values["coverage"] = np.maximum(values["coverage"], earlier.coverage[order])
    notes += undone_by(scale, values["susceptibility"])
    inherits = earlier is not None and scale is None
    if inherits:
        scale = Scale("like", before.factor * float(before.situation.disease.recovery_rate.max()))
    side = _side(matrix.entries, values["size"], side, totals, not scale, notes)
    policies = policies if (by := arguments["policy_by"]) is None else sizes.shared(by)
    inherited = before.situation.measure.efficacy_margin[order] if earlier else 0.0
    given = Values(Roster(pl.Series(sizes.labels)), [], arguments).numbers("efficacy")
    values["efficacy_margin"] = ranges.margin(*given, inherited) * sizes.lacks("efficacy")
    situation = group_situation(*kinds, values)
    mixing = Mixing(sizes.labels, matrix.entries, side, totals, 1.0, policies, situation)
    top = _factor(mixing, scale, notes)
    scales = ranges.scales(kinds[0], lambda other: _factor(mixing, other, []) / top)
    mixing = replace(mixing, factor=top)
    if inherits and (scales := before.situation.disease.scales):
        scales = scales._replace(parameter="r0", low=scales.low_factor * mixing.r0, high=mixing.r0)
    mixing = replace(mixing, situation=situation.changed(scales=scales))
    people = f"{counted(len(sizes.labels), 'group')}, of {values['size'].sum():,.10g} people in all"
    notes.insert(0, f"From {matrix.source}: {people}.")
    notes += group_assumptions(mixing.situation)
    return mixing


def group_values(
    sizes: Sizes, arguments: Mapping[str, Any], usual: Mapping[str, Any], notes: list[str]
) -> dict[str, Floats]:
    """The size and each of `GROUP_VALUES`, of which two have a second name."""
    given = Values(Roster(pl.Series(sizes.labels)), [], arguments)
    columns = {name: name for name in GROUP_VALUES}
    for other, (name, note) in _SECOND_NAMES.items():
        if sizes.has(other) or given.has(other):
            if sizes.has(name) or given.has(name):
                remedy = "Give only one of the two."
                raise bad(other, f"is another name for {option(name)} here. {remedy}")
            columns[name] = other
            notes.append(f"Took {other} as {name}, {note}")
    values = {"size": in_range("size", sizes.total(sizes.size), given.roster.labels)}
    for name, column in columns.items():
        values[name] = np.array(sizes.mean(column, given.filled(column, usual[name])))
    if given.has("infectious_period") or sizes.has("infectious_period"):
        if sizes.has("recovery_rate") and sizes.has("infectious_period"):
            raise bad(
                "infectious_period", "is one over the recovery rate. Keep one of the two columns."
            )
        rates = sizes.mean("recovery_rate", recovery_rates(given, usual["recovery_rate"]))
        values["recovery_rate"] = 1 / sizes.mean("infectious_period", 1 / rates)
    return values


def _side(
    entries: Floats, size: Floats, asked: str | None, totals: bool, cases: bool, notes: list[str]
) -> str:
    """In all, i has as much contact with j as j with i. That shows which way round it is.

    `cases` need not be reciprocal, so they are taken by columns, as is usual, unless their rows
    are.
    """

    def lopsided(whole: Floats) -> float:
        return float(np.abs(whole - whole.T).sum() / (2 * whole.sum() or 1))

    members = np.ones(len(size)) if totals else size
    wholes = {"rows": entries * members[:, None], "columns": entries * members}
    mismatch = {side: lopsided(whole) for side, whole in wholes.items()}
    best = min(mismatch, key=lambda side: round(mismatch[side], 6))
    if cases and mismatch["rows"] >= min(mismatch["columns"], _LOPSIDED) / 4:
        best = "columns"
    side = best if asked is None else one_of(ORIENTATIONS, asked, "orientation")
    between = lopsided(wholes[side] * (1 - np.eye(len(size))))
    who = "a whole group does" if totals else "one member of a group does"
    notes.append(
        f"Took each {side[:-1]} as what {who}. So taken, {mismatch[side]:.0%} of the contact is "
        "not matched the other way."
    )
    if not totals and lopsided(entries) < mismatch[side] / 4 and mismatch[side] > _LOPSIDED / 4:
        notes.append(
            Doubt(
                "The matrix is all but symmetric although the groups differ in size. If it holds "
                f"whole groups' contacts, give {option('totals', True)}."
            )
        )
    elif max(mismatch[side], between * 0.4) > _LOPSIDED and (
        asked is None or mismatch[side] > 2 * min(mismatch.values())
    ):
        notes.append(
            Doubt(
                f"The matrix is far from reciprocal: {between:.0%} of the contact that one group "
                "has with another is not matched the other way. Check that the sizes belong to it, "
                f"and say which way round it is with {option('orientation', 'rows')} or "
                f"{option('orientation', 'columns')}."
            )
        )
    return side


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
    notes.append(
        f"With nobody vaccinated{' or immune' * has_immune} R is {factor * natural:.4g}, {how}."
    )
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
