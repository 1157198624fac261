"""Restrictions among some contacts: those in place, those asked about, and a plan's own."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from vaxnet.errors import Doubt, bad, counted, doubts, share
from vaxnet.io.unit_tables import costs_in, restricted_in
from vaxnet.io.units import places_among, units_of
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.restricting import Restricting
from vaxnet.model.restriction import Restriction
from vaxnet.model.scenario import Scenario
from vaxnet.model.units import CONTACT, Closure
from vaxnet.spelling import option

_MOSTLY_HELD = 0.9


def with_closures(scenario: Scenario, closures: Iterable[Closure], notes: list[str]) -> Scenario:
    """With these in place, as far as their units are among its contacts."""
    placed = []
    for closure in closures:
        units = units_of(scenario.network, scenario.columns, closure.by, closure.cut)
        places = places_among(units, closure.keys, one_way=scenario.network.directed)
        placed.append(units.part(places[places >= 0]))
        notes.append(
            f"{counted(len(closure), *closure.noun)} {'is' if len(closure) == 1 else 'are'} "
            f"restricted already, by {closure.cut:.0%}."
        )
        if 2 * len(placed[-1]) < len(closure):
            notes.append(
                Doubt(
                    f"Only {len(placed[-1]):,} of those are among these contacts. If the contacts "
                    "were recorded with the restriction in place, that is as it should be."
                )
            )
    return replace(scenario, closures=tuple(placed))


def restricting(scenario: Scenario, arguments: Mapping[str, Any], notes: list[str]) -> Restricting:
    """By a call's `by`, `cut` and `costs`."""
    cut = 1.0 if arguments["cut"] is None else share(arguments["cut"], "cut")
    if not 0 < cut <= 1:
        raise bad("cut", f"must be above 0 and at most 1, such as 0.9 or 90%, not {cut:g}.")
    own = _open_units(scenario, str(arguments["by"]), cut)
    units = own.units
    if len(units) == 0:
        raise bad(
            "by", f"{units.by} leaves nothing to restrict. Choose another, or check the contacts."
        )
    held = float(own.open_weights.sum()) * (1 + scenario.contacts.symmetric)
    if (
        part := held / float(scenario.contacts.scipy.data @ scenario.kept)
    ) < 0.9995 and not scenario.closures:
        said = f"{1 - part:.1%} of the contact has no {units.by}, and so cannot be restricted."
        notes.append(said if part > _MOSTLY_HELD else Doubt(said))
    if arguments["costs"] is not None:
        units = replace(units, cost=costs_in(arguments["costs"], units, scenario.network, notes))
    return replace(
        own,
        units=units,
        priced=arguments["costs"] is not None,
        doubts=(*scenario.doubts, *doubts(notes)),
    )


def _open_units(scenario: Scenario, by: str, cut: float) -> Restricting:
    """Those that are not restricted yet, each at its weight of contact."""
    units = units_of(scenario.network, scenario.columns, by, cut)
    for earlier in scenario.closures:
        if earlier.by == units.by:
            done = places_among(units, earlier.keys, one_way=scenario.network.directed)
            units = units.part(np.setdiff1d(np.arange(len(units)), done))
    if scenario.closures:
        weights = Restricting.of(scenario, units).open_weights
        units = replace(units, cost=weights).part(np.flatnonzero(weights > 0))
    return Restricting.of(scenario, units)


def like_units(scenario: Scenario, units: Closure, prices: Floats) -> tuple[Restricting, Ints]:
    """Units of the same kind among other contacts, and where each stands among these, or -1."""
    own = _open_units(scenario, units.by, units.cut)
    places = places_among(units, own.units.keys, one_way=scenario.network.directed)
    if len(prices):
        cost = np.where(places >= 0, prices[places], own.cost)
        own = replace(own, units=replace(own.units, cost=cost), priced=True)
    return own, places


def restrictions_on(
    scenario: Scenario, plan: Any, arguments: Mapping[str, Any], notes: list[str]
) -> tuple[Restricting, Floats]:
    """From a `Restriction`, or from a table with a call's `by`, `cut` and `costs`."""
    if not isinstance(plan, Restriction):
        own = restricting(scenario, arguments, notes)
        return own, restricted_in(plan, own.units, scenario.network, notes)
    for name in ("by", "cut", "costs"):
        if arguments.get(name) is not None:
            raise bad(name, "is in the saved restriction already. Leave it out, or give its table.")
    evidence = evidence_of(plan)
    own, places = like_units(scenario, evidence.units, evidence.prices)
    return own, np.append(evidence.dose, 0.0)[places]


def scenario_for(scenario: Scenario, arguments: Mapping[str, Any]) -> Scenario:
    """Of a call that serves doses and restrictions alike."""
    if asks_for_units(arguments):
        return restricting(scenario, arguments, [])
    return scenario


def asks_for_units(arguments: Mapping[str, Any]) -> bool:
    """Whether a call that serves doses too was asked about restrictions."""
    for name in ("cut", "costs"):
        if arguments.get(name) is not None and arguments.get("by") is None:
            raise bad(
                name,
                f"belongs to a restriction. Say what to restrict, as with {option('by', CONTACT)}.",
            )
    return arguments.get("by") is not None


def refuse_units(arguments: Mapping[str, Any]) -> None:
    if asks_for_units(arguments):
        raise bad(
            "by",
            "restricts contact among named people, and has no meaning for groups or roles. Leave "
            "it out.",
        )
