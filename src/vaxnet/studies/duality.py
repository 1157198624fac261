"""Theorem 4.1: the Lagrange dual (11) of the problem of whole doses, and Remark 4.1."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from vaxnet.certify.bounds import Bound
from vaxnet.intake.doses import places_in
from vaxnet.linalg.kernel import Floats
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.curves import LINEAR
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.questions.entry import make_plan


def relaxed(scenario: Scenario, cost: Floats, question: Question, clock: Clock) -> Plan:
    """The fractional plan at these costs on the paper's curve, whose dual is the paper's.

    A perfect vaccine is free in it: ever smaller doses of one would do ever more.
    """
    cost = np.where(scenario.situation.lowest_rate == 0, 0.0, cost)
    priced = scenario.changed(cost=cost, curve=LINEAR)
    return make_plan(priced, replace(question, fractional=True), clock)


def dual_solution(scenario: Scenario, target: Target, clock: Clock) -> tuple[float, Floats, Floats]:
    """D*, the factor v of Z = v v^T, and u, for a reachable target on an undirected network.

    Maximising c . b is minimising the cost at which a dose is worth c times its cut in b.
    """
    situation = scenario.situation
    natural, lowest = situation.present_rate, situation.lowest_rate
    cost = scenario.cost
    plan = relaxed(scenario, cost * (natural - lowest), Question(target), clock)
    certificate = evidence_of(plan).certificate
    factor = np.zeros(len(cost)) if certificate is None else certificate.vector * (lowest > 0)
    weight = scenario.clearance(target) * factor**2
    natural_side, lowest_side = (
        cost * rate + np.divide(weight, rate, out=np.zeros(len(cost)), where=weight > 0)
        for rate in (natural, lowest)
    )
    u = np.maximum(natural_side, lowest_side)
    return float(u.sum() - factor @ scenario.matrix.times(factor)), factor, u


def settled_people(scenario: Scenario, plan: Plan) -> tuple[tuple[Hashable, ...], ...]:
    """Who is in every optimal set, and who is in none, by the bound of the scenario's own plan."""
    instance = scenario.instance(question_of(plan).target)
    always = np.zeros(instance.size, np.bool_)
    never = (np.diff(instance.matrix.starts) == 0) | (plan.cost == 0)
    if certificate := evidence_of(plan).certificate:
        order = places_in(plan, scenario.network)
        bound = Bound(instance.matrix, certificate.reordered(order), False)
        if bound.failure_probability is not None:
            always, excluded = bound.settled(instance, plan.cost)
            never |= excluded
    return tuple(scenario.roster.at(np.flatnonzero(who & instance.open)) for who in (always, never))
