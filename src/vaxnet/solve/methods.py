"""The table of methods: each is one way to choose whole doses, for a target or for a budget."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from typing import Protocol

import numpy as np

from vaxnet.linalg.centrality import by_degree, degree, eigenvector, members, ranking
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.outcome import Selection
from vaxnet.solve.questions.pipeline import Pipeline
from vaxnet.solve.questions.span import Span
from vaxnet.solve.questions.spending import spend
from vaxnet.solve.whole import greedy, prefixes


class Method(Protocol):
    def refusal(self, scenario: Scenario, *, alone: bool) -> str | None:
        """Why it cannot run, if it cannot. `alone` is false where other methods run beside it."""
        return None

    def for_target(self, scenario: Scenario, target: Target, stages: Pipeline) -> Selection:
        """A set that meets the target, which is known to be reachable."""

    def for_budget(self, scenario: Scenario, span: Span, budget: float, clock: Clock) -> Ints:
        """People whose doses fit the budget, most important first."""


class Optimiser(Method):
    def for_target(self, scenario: Scenario, target: Target, stages: Pipeline) -> Selection:
        return stages.select()

    def for_budget(self, scenario: Scenario, span: Span, budget: float, clock: Clock) -> Ints:
        return spend(span, budget, clock)


@dataclass(frozen=True)
class Ranking(Method):
    """Doses go down a list until the target is met or the budget is spent."""

    score: Callable[[Matrix], Floats]

    def for_target(self, scenario: Scenario, target: Target, stages: Pipeline) -> Selection:
        return _shortest(stages, ranking(self.score(scenario.open_contacts), stages.instance.open))

    def for_budget(self, scenario: Scenario, span: Span, budget: float, clock: Clock) -> Ints:
        order = ranking(self.score(scenario.open_contacts), span.base.open)
        return prefixes.affordable_prefix(span.base, order, budget)


@dataclass(frozen=True)
class Listed(Method):
    """A user's own list. For a target, the whole of it is known to be enough."""

    order: Ints

    def for_target(self, scenario: Scenario, target: Target, stages: Pipeline) -> Selection:
        return _shortest(stages, self.order[stages.instance.open[self.order]])

    def for_budget(self, scenario: Scenario, span: Span, budget: float, clock: Clock) -> Ints:
        return prefixes.affordable_prefix(span.base, self.order[span.base.open[self.order]], budget)


def _shortest(stages: Pipeline, order: Ints) -> Selection:
    with stages.clock.share(0.7):
        order = prefixes.shortest_prefix(stages.instance, order, stages.clock)
    return prefixes.listed(stages.instance, order)


class Greedy(Method):
    def refusal(self, scenario: Scenario, *, alone: bool) -> str | None:
        return greedy.refusal(scenario, alone=alone)

    def for_target(self, scenario: Scenario, target: Target, stages: Pipeline) -> Selection:
        own = stages.instance
        order = np.empty(0, np.int64)
        with stages.clock.share(0.7):
            for person, met in greedy.greedy(scenario, target, stages.clock):
                order = np.append(order, person)
                if met:
                    return prefixes.listed(own, order)
        rest = by_degree(scenario.open_contacts, own.eligible & ~members(own.size, order))
        # The time limit was reached, and the best connected make up the set.
        enough = prefixes.shortest_prefix(own, np.append(order, rest), Clock(0.5))
        return prefixes.listed(own, enough)

    def for_budget(self, scenario: Scenario, span: Span, budget: float, clock: Clock) -> Ints:
        order = np.empty(0, np.int64)
        for person, _ in greedy.greedy(scenario, Target(), clock):
            order = np.append(order, person)
            if span.base.cost[order].sum() > budget:
                break
        return prefixes.affordable_prefix(span.base, order, budget)


class ReverseGreedy(Greedy):
    def for_target(self, scenario: Scenario, target: Target, stages: Pipeline) -> Selection:
        order = by_degree(scenario.open_contacts, stages.instance.eligible)
        with stages.clock.share(0.7):
            steps = greedy.reverse_greedy(scenario, target, stages.clock)
            removed = [person for person, _ in takewhile(lambda step: step[1], steps)]
        return prefixes.listed(stages.instance, order[~np.isin(order, removed)])

    def for_budget(self, scenario: Scenario, span: Span, budget: float, clock: Clock) -> Ints:
        order = by_degree(scenario.open_contacts, span.base.eligible)
        for person, _ in greedy.reverse_greedy(scenario, Target(), clock):
            if span.base.cost[order].sum() <= budget:
                break
            order = order[order != person]
        return prefixes.affordable_prefix(span.base, order, budget)


METHODS: dict[str, Method] = {
    "auto": Optimiser(),
    "greedy": Greedy(),
    "reverse-greedy": ReverseGreedy(),
    "degree": Ranking(degree),
    "eigenvector": Ranking(eigenvector),
}


def method_of(question: Question) -> Method:
    return METHODS[question.method] if question.ranking is None else Listed(question.ranking)


def rankings() -> list[str]:
    """The methods that are simple rules, which a report sets beside its plan."""
    return [name for name, method in METHODS.items() if isinstance(method, Ranking)]
