"""Anything that a call takes as a plan, as doses for a network's people."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from vaxnet.errors import InputError, bad, quoted, some
from vaxnet.io.doses import Listed, doses_of
from vaxnet.io.joining import located
from vaxnet.io.saved.files import is_saved_plan, parse_plan
from vaxnet.io.source.files import load
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.calendar import Doses, Scheduled, in_turn
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Network, graph_of
from vaxnet.model.plan import NetworkPlan, Plan, roles_in
from vaxnet.model.policy import Policy
from vaxnet.model.question import Start
from vaxnet.model.restriction import Restriction
from vaxnet.model.roster import Roster
from vaxnet.model.scenario import Scenario
from vaxnet.spelling import option


def open_plan(plan: Any) -> Any:
    """A path as the plan that it holds, or as the content of some other list."""
    if isinstance(plan, str | os.PathLike):
        source = load(plan)
        return parse_plan(source) if is_saved_plan(source) else source
    return plan


def places_in(plan: NetworkPlan[Any], network: Network) -> Ints:
    """Where each of the network's people stands in the plan, or -1."""
    return located(evidence_of(plan).roster, graph_of(network).roster.labels)


def doses_on(network: Network, plan: Any, notes: list[str]) -> Floats:
    """A dose for each of the network's people, from no plan, a plan, a path, ids or a mapping."""
    return _listed(network, plan, notes).dose


def offer_in(scenario: Scenario, plan: Any) -> Scenario:
    """On a menu: with each person offered the measure that a plan, or its table, gives them."""
    menu = scenario.situation.menu
    if isinstance(plan := open_plan(plan), GroupPlan) or plan is None:
        return scenario
    own = evidence_of(plan).situation.menu if isinstance(plan, Plan) else None
    if own is not None:
        names = np.array(["", *own.names])[
            np.append(own.offer, 0)[places_in(plan, scenario.network)]
        ]
    elif not isinstance(plan, Plan) and (read := _listed(scenario.network, plan, []).measures):
        names = read()
    else:
        names = np.full(scenario.network.people, "")
    dosed = doses_on(scenario.network, plan, []) > 0
    if menu is None:
        if np.any(names[dosed] != ""):
            raise bad(
                "measures",
                f"is needed, since the plan gives {some(sorted(set(names[dosed]) - {''}))}. Give "
                "their table.",
            )
        return scenario
    options = {name.casefold(): k for k, name in enumerate(menu.names, 1)}
    options[""] = 0
    distinct, places = np.unique(names, return_inverse=True)
    offer = np.array([options.get(name.casefold(), -1) for name in distinct.tolist()])[places]
    offer = np.where(dosed & (offer == 0) & (len(menu.products) == 1), 1, offer)
    if len(
        unknown := np.flatnonzero(dosed & (offer <= 0) & scenario.situation.population.eligible)
    ):
        who, name = quoted(scenario.roster.labels[int(unknown[0])]), names[unknown[0]]
        cause = f"gives {who} {quoted(name)}" if name else f"does not say which measure {who} gets"
        raise InputError(
            f"The plan {cause}, and the measures are {some(menu.names, shown=12)}. Name one of "
            "those for each person, in a column called measure."
        )
    return scenario.offering(offer.clip(0))


def schedule_on(scenario: Scenario, plan: Any, notes: list[str]) -> Doses:
    """The same on their days: a table's own, or else those that follow from the order."""
    dose, order, days, _ = _listed(scenario.network, plan, notes)
    situation = scenario.situation
    if days and situation.doses_take_time:
        return Scheduled(dose, days())
    return in_turn(situation.calendar, dose, order[situation.population.eligible[order]])


def _listed(network: Network, plan: Any, notes: list[str]) -> Listed:
    plan = open_plan(plan)
    if plan is None:
        return Listed(np.zeros(network.people), np.empty(0, np.int64))
    if isinstance(plan, GroupPlan):
        raise InputError(
            "A plan by group names nobody. Give a plan that names people, or a list of ids. A plan "
            "by role can also be given to simulate."
        )
    if isinstance(plan, Restriction):
        raise InputError(
            "A restriction gives no doses. Make a problem with it in place, by "
            f"{option('after')}, and give that."
        )
    if not isinstance(plan, Plan):
        return doses_of(plan, network, notes)
    places = places_in(plan, network)
    if places.max() < 0:
        raise InputError(
            f"{network.source}: none of its people is in the plan. Check that the two belong "
            "together."
        )
    dose = np.append(plan.dose, 0.0)[places]
    dosed = np.flatnonzero(dose)
    return Listed(
        dose, dosed[np.argsort(-evidence_of(plan).importance[places[dosed]], kind="stable")]
    )


def policy_on(scenario: Scenario, plan: GroupPlan) -> Policy:
    """A plan's roles, among these people."""
    names = tuple(group.id for group in plan.groups)
    roles = roles_in(scenario.columns, str(evidence_of(plan).by))
    if strangers := sorted(set(roles) - set(names)):
        raise InputError(
            f"The plan has no coverage for {some(strangers)}. Give everyone one of its roles with "
            f"{option('people')}."
        )
    return Policy.by_role(scenario, roles, names, question_of(plan).aim)


def start_in(plan: NetworkPlan[Any], network: Network) -> Start | None:
    """How the outbreaks that a plan was made for begin, among this network's people."""
    start = question_of(plan).start
    return start and start_among(start, evidence_of(plan).roster, graph_of(network).roster)


def start_among(start: Start, before: Roster, now: Roster) -> Start | None:
    """The same first cases among other people. None if a named one is not there."""
    if start.named is None:
        return replace(start, cases=min(start.cases, len(now)))
    places = located(now, before.labels.gather(start.named))
    return replace(start, named=np.sort(places)) if places.min() >= 0 else None
