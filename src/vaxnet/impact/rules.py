"""The rules by which people share out scarce doses, as plans to beat."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from vaxnet.dynamics.courses import run_courses
from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.dynamics.streams import keys_for
from vaxnet.linalg.centrality import by_degree, degree, members
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.model.calendar import Doses, Scheduled, in_time, in_turn
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Situation
from vaxnet.runtime import Clock, Stop
from vaxnet.solve.choices.rules import afforded
from vaxnet.solve.methods import METHODS
from vaxnet.solve.questions.span import Span
from vaxnet.spelling import option


def affordable(situation: Situation, order: Ints, budget: float) -> Floats:
    """The free doses, and doses down the list, passing over whoever no longer fits the budget."""
    cost = situation.measure.cost
    return np.where(situation.affected & (cost == 0), 1.0, afforded(cost, order, budget))


def scheduled(scenario: Scenario, order: Ints, budget: float) -> Doses:
    """The same on a calendar, which also passes over whoever's turn would come too late."""
    situation = scenario.situation
    if not situation.calendar.limited:
        return affordable(situation, order, budget)
    free = np.flatnonzero(situation.affected & (scenario.cost == 0))
    order = np.append(order, free[~np.isin(free, order)])
    taken = in_time(situation.calendar, order, scenario.cost, budget, scenario.latest)
    return in_turn(situation.calendar, members(len(situation), taken).astype(np.float64), taken)


@dataclass(frozen=True)
class RuleInput:
    """What a rule may look at."""

    scenario: Scenario
    start: Start
    budget: float
    clock: Clock

    @property
    def among(self) -> Mask:
        """No rule wastes a dose: on someone with no contacts, too late, or on a known case."""
        situation = self.scenario.situation
        useful = (
            situation.affected & (self.scenario.network.degrees > 0) & (self.scenario.latest >= 0)
        )
        if (named := self.start.named) is not None:
            useful[named] &= situation.measure.effect.spreading[named] > 0
        return useful

    def ranked(self, *keys: Floats) -> Ints:
        """From the highest down, by the first key and then by the next."""
        people = np.flatnonzero(self.among)
        return people[np.lexsort([-key[people] for key in reversed(keys)])]


def _most_contacts(at: RuleInput) -> Ints:
    return by_degree(at.scenario.open_contacts, at.among)


def _most_at_risk(at: RuleInput) -> Ints:
    """By severity, and among equals by the chance of infection with no doses."""
    situation = at.scenario.situation
    outbreak = Outbreak.of(at.scenario, np.zeros(len(situation)), at.start, np.zeros(1))
    keys = keys_for(at.start.seed, (1,), int(np.clip(1_000_000 // len(situation), 8, 2_000)))
    reached = run_courses(outbreak, keys, Stop()).reached[0]
    return at.ranked(situation.population.severity, reached, degree(at.scenario.open_contacts))


def _ring(at: RuleInput) -> Ints:
    """The cases' contacts, then theirs, and so on; within a ring, by contact with the last."""
    contacts = at.scenario.open_contacts
    ring, exposure = np.full(contacts.size, np.inf), np.zeros(contacts.size)
    front = members(contacts.size, at.scenario.pool(at.start))
    steps = 0
    costs = at.scenario.cost * at.among
    while front.any():
        ring[front] = steps
        steps += 1
        if costs[np.isfinite(ring)].sum() > at.budget:
            break
        reached = contacts.times(np.where(front, exposure if steps > 1 else 1.0, 0.0))
        front = (reached > 0) & np.isinf(ring)
        exposure[front] = reached[front] / reached.max()
    return at.ranked(-ring, exposure)


def _at_random(at: RuleInput) -> Ints:
    return np.random.default_rng(at.start.seed).permutation(np.flatnonzero(at.among))


def by_method(name: str) -> Callable[[RuleInput], Ints]:
    """One of the methods that lower R, as a rule. Like the others, it passes over known cases."""

    def listed(at: RuleInput) -> Ints:
        people = at.scenario.situation.population
        scenario = at.scenario.changed(max_coverage=np.where(at.among, 1.0, people.coverage))
        span = Span.of(scenario, fractional=False)
        if span.narrow or at.budget < span.base.cost[span.base.eligible].min():
            return np.empty(0, np.int64)
        return METHODS[name].for_budget(scenario, span, at.budget, at.clock)

    return listed


RULES: dict[str, Callable[[RuleInput], Ints]] = {
    "degree": _most_contacts,
    "most-at-risk": _most_at_risk,
    "ring": _ring,
    "random": _at_random,
    "lowest-r": by_method("auto"),
}


def own_rules(rankings: Mapping[str, Ints]) -> dict[str, Callable[[RuleInput], Ints]]:
    def down(order: Ints) -> Callable[[RuleInput], Ints]:
        return lambda at: order[at.among[order]]

    return {name: down(order) for name, order in rankings.items()}


def refusal(name: str, start: Start | None) -> str | None:
    if name == "ring" and (start is None or start.named is None):
        return f"a ring needs known first cases ({option('first_cases')})"
    return None


def by_day(doses: Doses, score: Floats) -> Floats:
    """A score for priority in which the dosed come first, and among them the earlier days."""
    if not isinstance(doses, Scheduled):
        return score
    order = np.lexsort((score, -doses.day, doses.dose))
    return np.argsort(order).astype(np.float64)
