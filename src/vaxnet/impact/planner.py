"""From a budget and an estimated aim to a plan, with the witness of its R and its estimates."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from vaxnet.certify.tolerances import BUDGET_ROUNDING
from vaxnet.dynamics.estimates import BATCHES, JUDGING, Sample, Sampler
from vaxnet.impact import rules
from vaxnet.impact.rules import RuleInput
from vaxnet.impact.search import DoseSearch
from vaxnet.linalg.centrality import degree
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.estimates import Estimates
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock, Progress
from vaxnet.solve.outcome import Outcome
from vaxnet.solve.questions.budget import witnessed
from vaxnet.solve.questions.entry import finish
from vaxnet.solve.settings import SETTINGS, has_time


@dataclass(frozen=True)
class Planner:
    """Answers about one aim on one scenario, from workers that hold its outbreaks."""

    scenario: Scenario
    question: Question
    sampler: Sampler
    clock: Clock

    def plan(self, progress: Progress | None = None) -> Plan:
        method = self.question.method
        at = self._rule_input(self.question.budget or 0.0)
        rounds = 2 * SETTINGS.hardening_rounds + SETTINGS.swap_rounds + SETTINGS.ranking_stages + 1
        with self.clock.share(0.8):
            if method == "auto":
                done = count(1)
                search = DoseSearch(self.sampler, self.question.aim, self.clock)
                search.tick = lambda: progress(next(done), rounds) if progress else None
                with self.clock.share(0.85):
                    dose = self._best(search, at, {})
                importance = search.ranking(dose)
            else:
                dose, importance = _by_rule(method, at)
        with self.clock.share(0.7):
            given, without = self.sampler.samples([[dose], [0 * dose]], JUDGING, self.clock)
        plan = self._witnessed(method, dose, importance, Estimates(given.outlook, without.outlook))
        if progress:
            progress(rounds, rounds)
        return plan

    def rivals(self, ours: Plan) -> tuple[dict[str, tuple[Plan, Sample]], dict[str, str]]:
        """Our plan and each rule's, judged on the same runs, and why any rule has none.

        Beside the random rule's one plan stands the mean over a draw for each batch of runs.
        """
        at = self._rule_input(ours.budget or 0.0)
        lists, skipped = {}, {}
        with self.clock.share(0.5):
            for name in rules.RULES:
                if not (reason := rules.refusal(name, at.start)):
                    listed = _by_rule(name, at)
                    reason = "the time limit was reached" if self.clock.expired() else None
                if reason:
                    skipped[name] = reason
                else:
                    lists[name] = listed
        seeds = (replace(at.start, seed=at.start.seed * BATCHES + k) for k in range(BATCHES))
        draws = [_by_rule("random", replace(at, start=start))[0] for start in seeds]
        tried = [[ours.dose], [0 * ours.dose], draws, *([dose] for dose, _ in lists.values())]
        with self.clock.share(0.8):
            own, without, drawn, *others = self.sampler.samples(tried, JUDGING, self.clock)
        rivals = {"auto": (ours, own)}
        for (name, listed), sample in zip(lists.items(), others, strict=True):
            plan = self._witnessed(name, *listed, Estimates(sample.outlook, without.outlook))
            rivals[name] = (plan, drawn if name == "random" else sample)
        return rivals, skipped

    def ladder(self, budgets: Floats, progress: Progress | None) -> list[tuple[Floats, Sample]]:
        """Doses for each of some rising budgets, all judged on the same runs."""
        search = DoseSearch(self.sampler, self.question.aim, self.clock, SETTINGS.frontier_effort)
        doses = [np.zeros(self.scenario.network.people)]
        with self.clock.share(0.8):
            for done, budget in enumerate(budgets.tolist()):
                at = self._rule_input(budget)
                topped_up = at.ranked(doses[-1], degree(self.scenario.contacts))
                with self.clock.share(1 / (len(budgets) - done)):
                    doses.append(self._best(search, at, {"the last point": topped_up}))
                if progress:
                    progress(done + 1, len(budgets))
        samples = self.sampler.samples([[dose] for dose in doses[1:]], JUDGING, self.clock, 0.5)
        return list(zip(doses[1:], samples, strict=True))

    def _rule_input(self, budget: float) -> RuleInput:
        return RuleInput(self.scenario, self.sampler.start, budget * BUDGET_ROUNDING, self.clock)

    def _best(self, search: DoseSearch, at: RuleInput, orders: dict[str, Ints]) -> Floats:
        """The lowest R is left out of the starts where it would take longer than the search."""
        left_out = {"random"}
        if search.effort < 1 or self.scenario.matrix.work > SETTINGS.lowest_r_work:
            left_out.add("lowest-r")
        with self.clock.share(0.25):
            for name, rule in rules.RULES.items():
                if name not in left_out and not rules.refusal(name, at.start):
                    orders = orders | {name: rule(at)}
        return search.best(at.budget, orders, at.among)

    def _witnessed(
        self, method: str, dose: Floats, importance: Floats, estimates: Estimates
    ) -> Plan:
        """Doses as a plan that proves the R that they leave, and claims no optimum."""
        scale = self.scenario.rates(dose) / self.scenario.capacity
        arcs = self.scenario.matrix.among(scale > 0).cyclic
        r, witness = witnessed(arcs, scale, hurried=not has_time(self.clock, arcs))
        question = replace(self.question, target=Target(r), method=method)
        outcome = Outcome(dose, witness, None, importance, r)
        plan = finish(self.scenario, question, outcome, self.clock, None)
        return replace(plan, estimates=estimates)


def _by_rule(name: str, at: RuleInput) -> tuple[Floats, Floats]:
    """A rule's doses, and a score that puts the free ones first and then follows its list."""
    order = rules.RULES.get(name, rules.by_method(name))(at)
    dose = rules.affordable(at.scenario.situation, order, at.budget)
    importance = 2 * dose + (at.scenario.cost == 0) * dose
    importance[order] += np.linspace(0.9, 0.1, len(order))
    return dose, importance
