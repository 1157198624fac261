"""From a budget and an estimated aim to a plan, with the witness of its R and its estimates."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from vaxnet.certify.reach import held_to_risk
from vaxnet.certify.tolerances import BUDGET_ROUNDING
from vaxnet.dynamics.estimates import BATCHES, JUDGING, Sample, Sampler, sampling_for
from vaxnet.impact import rules
from vaxnet.impact.risk import RiskSearch
from vaxnet.impact.rules import RuleInput, by_day
from vaxnet.impact.search import DoseSearch
from vaxnet.linalg.centrality import degree, members
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.calendar import Doses, dose_in, in_time, in_turn
from vaxnet.model.estimates import Estimates
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock, Progress, Resources
from vaxnet.solve.outcome import Outcome
from vaxnet.solve.questions.budget import witnessed
from vaxnet.solve.questions.entry import finish
from vaxnet.solve.settings import SETTINGS, has_time

_ROUNDS = 2 * SETTINGS.hardening_rounds + SETTINGS.swap_rounds + SETTINGS.ranking_stages + 1


class Listing(NamedTuple):
    """What a search found. For a target risk, fresh runs say how far down the `order` to go."""

    doses: Doses
    importance: Floats
    order: Ints | None = None


@dataclass(frozen=True)
class _Listed:
    """A `Path` down a list of people, on which the free doses come first."""

    order: Ints
    scenario: Scenario

    @staticmethod
    def of(order: Ints, scenario: Scenario) -> "_Listed":
        order = order[np.argsort(scenario.cost[order] > 0, kind="stable")]
        if (calendar := scenario.situation.calendar).limited:
            order = in_time(calendar, order, scenario.cost, np.inf, scenario.latest)
        return _Listed(order, scenario)

    @property
    def steps(self) -> int:
        return len(self.order)

    def dose(self, step: int) -> Doses:
        dose = members(len(self.scenario.cost), self.order[:step]).astype(np.float64)
        return in_turn(self.scenario.situation.calendar, dose, self.order)


@dataclass(frozen=True)
class Planner:
    """Answers about one aim on one scenario, from workers that hold its outbreaks."""

    scenario: Scenario
    question: Question
    sampler: Sampler
    clock: Clock

    def plan(self, progress: Progress | None = None) -> Plan:
        rounds = _ROUNDS * (1 if self.question.risk is None else SETTINGS.risk_searches)
        done = count(1)
        with self.clock.share(0.8 if self.question.risk is None else 0.7):
            draft = self.draft(lambda: progress(next(done), rounds) if progress else None)
        plan = self.finished(draft)
        if progress:
            progress(rounds, rounds)
        return plan

    def draft(self, tick: Callable[[], None], effort: float = 1.0) -> Listing:
        """`tick` is called after each round of a search."""
        method = self.question.method
        risky = self.question.risk is not None
        effort *= SETTINGS.risk_effort if risky else 1.0
        search = DoseSearch(
            self.scenario, self.sampler, self.question.aim, self.clock, effort, tick
        )
        if risky:
            return self._for_risk(search)
        at = self._rule_input(self.question.budget or 0.0)
        if method != "auto":
            return Listing(*_down(self.listed(at.budget), at))
        with self.clock.share(0.85):
            dose = self._best(search, at, {})
        return Listing(dose, search.ranking(dose))

    def listed(self, budget: float) -> Ints:
        """By the question's own rule, or the user's ranking."""
        at, method = self._rule_input(budget), self.question.method
        if (ranking := self.question.ranking) is not None:
            return ranking[at.among[ranking]]
        return _rule(method)(at)

    def finished(self, draft: Listing) -> Plan:
        """With figures from fresh runs."""
        method, (dose, importance, order) = self.question.method, draft
        if order is not None:
            return self._confirmed(method, order)
        with self.clock.share(0.7):
            tried: list[list[Doses]] = [[dose], [0 * dose_in(dose)]]
            given, without = self.sampler.samples(tried, JUDGING, self.clock)
        return self.witnessed(method, dose, importance, Estimates(given.outlook, without.outlook))

    def rivals(
        self, ours: Plan, rankings: Mapping[str, Ints]
    ) -> tuple[dict[str, tuple[Plan, Sample]], dict[str, str]]:
        """Our plan and each rule's, judged on the same runs, and why any rule has none.

        Beside the random rule's one plan stands the mean over a draw for each batch of runs.
        """
        at = self._rule_input(ours.budget or 0.0)
        lists, skipped = {}, {}
        with self.clock.share(0.5):
            for name, rule in (rules.RULES | rules.own_rules(rankings)).items():
                if not (reason := rules.refusal(name, at.start)):
                    listed = _down(rule(at), at)
                    reason = "the time limit was reached" if self.clock.expired() else None
                if reason:
                    skipped[name] = reason
                else:
                    lists[name] = listed
        seeds = (replace(at.start, seed=at.start.seed * BATCHES + k) for k in range(BATCHES))
        draws = [_by_rule("random", replace(at, start=start))[0] for start in seeds]
        tried: list[list[Doses]] = [
            [evidence_of(ours).doses],
            [0 * ours.dose],
            draws,
            *([dose] for dose, _ in lists.values()),
        ]
        with self.clock.share(0.8):
            own, without, drawn, *others = self.sampler.samples(tried, JUDGING, self.clock)
        rivals = {"auto": (ours, own)}
        for (name, listed), sample in zip(lists.items(), others, strict=True):
            plan = self.witnessed(name, *listed, Estimates(sample.outlook, without.outlook))
            rivals[name] = (plan, drawn if name == "random" else sample)
        return rivals, skipped

    def rivals_for_risk(
        self, ours: Plan, rankings: Mapping[str, Ints]
    ) -> tuple[dict[str, Plan], dict[str, str]]:
        """Our plan and each rule's for the same target, and why any rule has none."""
        at = self._rule_input(ours.cost)
        plans, skipped = {"auto": ours}, {}
        own = rules.own_rules(rankings)
        for name in (*rules.RULES, *own):
            if not (reason := rules.refusal(name, at.start)):
                order = own[name](at) if name in own else self._whole_list(name, at)
                plans[name] = self._confirmed(name, order)
                reason = "the time limit was reached" if self.clock.expired() else None
                if plans[name].status == "unreachable":
                    reason = reason or "its whole list was not confirmed to meet the target"
            if reason:
                plans.pop(name, None)
                skipped[name] = reason
        return plans, skipped

    def ladder(self, budgets: Floats, progress: Progress | None) -> list[tuple[Doses, Sample]]:
        """Doses for each of some rising budgets, all judged on the same runs."""
        search = DoseSearch(
            self.scenario, self.sampler, self.question.aim, self.clock, SETTINGS.frontier_effort
        )
        doses: list[Doses] = [np.zeros(self.scenario.network.people)]
        with self.clock.share(0.8):
            for done, budget in enumerate(budgets.tolist()):
                at = self._rule_input(budget)
                topped_up = at.ranked(
                    by_day(doses[-1], dose_in(doses[-1])), degree(self.scenario.open_contacts)
                )
                with self.clock.share(1 / (len(budgets) - done)):
                    doses.append(self._best(search, at, {"the last point": topped_up}))
                if progress:
                    progress(done + 1, len(budgets))
        samples = self.sampler.samples([[dose] for dose in doses[1:]], JUDGING, self.clock, 0.5)
        return list(zip(doses[1:], samples, strict=True))

    @property
    def _risk_search(self) -> RiskSearch:
        return RiskSearch(self.sampler, self.question.risk or 0.0, self.clock)

    def _for_risk(self, search: DoseSearch) -> Listing:
        """Down the list by degree at first, and then down lists found at the cost so far."""
        method = self.question.method
        path = _Listed.of(self._whole_list("degree", self._rule_input(0.0)), self.scenario)

        def path_near(doses: Doses) -> _Listed:
            dose = dose_in(doses)
            at = self._rule_input(self.scenario.spent(dose))
            so_far = {
                "the last list": at.ranked(by_day(doses, dose), degree(self.scenario.open_contacts))
            }
            with self.clock.share(0.7):
                best = search.best(at.budget, so_far, at.among)
            return _Listed.of(at.ranked(search.ranking(best)), self.scenario)

        if method == "auto":
            turns = SETTINGS.risk_searches if self.question.bounded else 1
            path, step = self._risk_search.cheapest(path, path_near, turns)
        else:
            rough = self._rule_input(
                self.scenario.spent(dose_in(path.dose(self._risk_search.least(path))))
            )
            own = self.question.ranking is not None
            order = self.listed(0.0) if own else self._whole_list(method, rough)
            step = self._risk_search.least(path := _Listed.of(order, self.scenario))
        return Listing(path.dose(step), np.empty(0), path.order)

    def _whole_list(self, rule: str, at: RuleInput) -> Ints:
        """A rule's list for the budget, and after it everyone else by degree."""
        score = _by_rule(rule, at)[1]
        return at.ranked(score, degree(self.scenario.open_contacts))

    def _confirmed(self, method: str, order: Ints) -> Plan:
        path = _Listed.of(order, self.scenario)
        step, sample, limit = self._risk_search.confirmed(path)
        [without] = self.sampler.samples([[path.dose(0)]], JUDGING, self.clock)
        importance = np.zeros(self.scenario.network.people)
        importance[path.order] = np.arange(path.steps, 0, -1)
        estimates = Estimates(sample.outlook, without.outlook if step else sample.outlook)
        return held_to_risk(self.witnessed(method, path.dose(step), importance, estimates), limit)

    def _rule_input(self, budget: float) -> RuleInput:
        return RuleInput(self.scenario, self.sampler.start, budget * BUDGET_ROUNDING, self.clock)

    def _best(self, search: DoseSearch, at: RuleInput, orders: dict[str, Ints]) -> Doses:
        """The lowest R is left out of the starts where it would take longer than the search."""
        left_out = {"random"}
        if search.effort < 1 or self.scenario.matrix.work > SETTINGS.lowest_r_work:
            left_out.add("lowest-r")
        if search.room < 1:
            left_out.add("most-at-risk")
        with self.clock.share(0.25):
            for name, rule in rules.RULES.items():
                if name not in left_out and not rules.refusal(name, at.start):
                    orders = orders | {name: rule(at)}
        return search.best(at.budget, orders, at.among)

    def witnessed(
        self, method: str, doses: Doses, importance: Floats, estimates: Estimates
    ) -> Plan:
        """Doses as a plan that proves the R that they leave, and claims no optimum."""
        question = replace(self.question, method=method)
        plan = with_witness(self.scenario, question, dose_in(doses), importance, self.clock)
        return replace(plan, estimates=estimates)


def with_witness(
    scenario: Scenario, question: Question, dose: Floats, importance: Floats, clock: Clock
) -> Plan:
    scale = scenario.rates(dose) / scenario.capacity
    arcs = scenario.left_by(dose).matrix.among(scale > 0).cyclic
    r, witness = witnessed(arcs, scale, hurried=not has_time(clock, arcs))
    outcome = Outcome(dose, witness, None, importance, r)
    return finish(scenario, replace(question, target=Target(r)), outcome, clock, None)


def _rule(name: str) -> Callable[[RuleInput], Ints]:
    return rules.RULES.get(name, rules.by_method(name))


def _by_rule(name: str, at: RuleInput) -> tuple[Doses, Floats]:
    return _down(_rule(name)(at), at)


def _down(order: Ints, at: RuleInput) -> tuple[Doses, Floats]:
    """A list's doses, and a score that puts the free ones first and then follows the list."""
    doses = rules.scheduled(at.scenario, order, at.budget)
    dose = dose_in(doses)
    importance = 2 * dose + (at.scenario.cost == 0) * dose
    importance[order] += np.linspace(0.9, 0.1, len(order))
    return doses, by_day(doses, importance)


@contextmanager
def planner_for(scenario: Scenario, question: Question, resources: Resources) -> Iterator[Planner]:
    with sampling_for(scenario, question, resources.executor) as sampler:
        yield Planner(scenario, question, sampler, resources.clock)
