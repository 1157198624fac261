"""A plan at each corner of its ranges, beside the plan that each would need by itself."""

import math
from dataclasses import dataclass, replace
from typing import Any

from vaxnet.cluster.tasks import run_tasks, worker_count
from vaxnet.model.aims import RISK
from vaxnet.model.base_plan import AnyPlan, Either, evidence_of, question_of
from vaxnet.model.calendar import Doses, dose_in
from vaxnet.model.corners import Corner, labels_at
from vaxnet.model.estimates import Estimates, Outlook
from vaxnet.model.group_plan import GroupEvidence
from vaxnet.model.network import with_graph
from vaxnet.model.plan import NetworkPlan
from vaxnet.model.question import Question, Start
from vaxnet.model.ranges import WORST, Place
from vaxnet.model.roster import Roster
from vaxnet.model.scenario import Scenario
from vaxnet.planning.people import plan_people
from vaxnet.runtime import Clock, Resources, Stop, using_threads

_Need = tuple[float | None, float | None, float | None]  # The last three fields of a `Corner`.


@dataclass(frozen=True)
class _People:
    """A plan's doses on a network. They are by role if there is a column to go `by`."""

    scenario: Scenario
    dose: Doses
    question: Question
    by: str | None

    def figures(self, place: Place, clock: Clock) -> dict[str, Any]:
        there = self.scenario.at(place)
        return {
            **labels_at(self.scenario.situation, place, there.r0 or 0.0),
            "r_before": there.r_before,
            "r_after": there.r(dose_in(self.dose)),
            "estimates": Estimates(self._outlook(there, clock)),
        }

    def plan(self, place: Place, question: Question, clock: Clock) -> AnyPlan:
        there = self.scenario.at(place)
        if self.by is None:
            return plan_people(there, question, Resources(clock))
        from vaxnet.planning.roles import plan_by_role

        return plan_by_role(there, replace(question, fractional=False), self.by, Resources(clock))

    def _outlook(self, there: Scenario, clock: Clock) -> Outlook:
        if not there.disease.caught_once or clock.expired():
            return {}
        from vaxnet.dynamics.estimates import JUDGING, sampling_for
        from vaxnet.dynamics.introductions import introductions

        if self.question.aim.estimated:
            with sampling_for(there, self.question) as sampler:
                return sampler.samples([[self.dose]], JUDGING, clock, 0.25)[0].outlook
        figures = introductions(there, self.dose, Start.introduced(), self.question.large, JUDGING)
        return {RISK.name: figures.given} if figures else {}


@dataclass(frozen=True)
class _Groups:
    """A plan's shares on a matrix."""

    evidence: GroupEvidence

    def figures(self, place: Place, clock: Clock) -> dict[str, Any]:
        from vaxnet.dynamics.equations import group_estimates

        there = self.evidence.at(place)
        assert there.mixing is not None
        return {
            **labels_at(self.evidence.situation, place, there.mixing.r0),
            "r_before": there.mixing.policy.r_before,
            "r_after": there.mixing.policy.r(there.shares),
            "estimates": Estimates(group_estimates(there).given),
        }

    def plan(self, place: Place, question: Question, clock: Clock) -> AnyPlan:
        from vaxnet.planning.group_menus import plan_on_matrix
        from vaxnet.planning.groups import plan_coverage

        there = replace(self.evidence.at(place), question=question, schedule=None)
        return plan_on_matrix(there, clock) if there.situation.menu else plan_coverage(there, clock)


def with_corners(plan: Either, scenario: Scenario | None, resources: Resources) -> Either:
    """A plan for a matrix has no scenario."""
    evidence = evidence_of(plan)
    if not (places := evidence.situation.corners):
        return plan
    question = replace(evidence.question, exact=False, bounded=evidence.question.risk is None)
    if question.budget is not None:
        question = Question(fractional=question.fractional, start=question.start)
    seconds = resources.clock.left() / math.ceil(len(places) / worker_count(resources.executor))
    with Stop() as stop:
        known = plan.budget is None
        tasks = [
            (place, None if known and place == WORST else question, seconds, stop)
            for place in places
        ]
        subject = _subject(plan, scenario, travels=resources.executor is not None)
        done = run_tasks(_solved, subject, tasks, resources.executor, resources.progress)
    rows = []
    for place, (figures, need, _) in zip(places, done, strict=True):
        doses, cost, bound = need or _need_of(plan)
        if known and plan.status != "unreachable" and (cost is None or cost > plan.cost):
            doses, cost = evidence.doses_given, plan.cost  # This plan serves every corner.
        if place == WORST:  # One quantity has one figure.
            own = {
                aim: plan.estimates.given[aim] for aim in plan.estimates.given.keys() & {RISK.name}
            }
            given = figures["estimates"].given
            figures |= {
                "r_after": plan.r_after,
                "estimates": Estimates({a: own.get(a, given[a]) for a in given}),
            }
        rows.append(Corner(**figures, vaccinated=doses, cost=cost, lower_bound=bound))
    late = "The time limit was reached, so some corners may need less than is shown."
    notes = (late,) if any(rang for *_, rang in done) else ()
    return replace(plan, scenarios=tuple(rows), notes=plan.notes + notes)


def _subject(plan: AnyPlan, scenario: Scenario | None, *, travels: bool) -> _People | _Groups:
    evidence = evidence_of(plan)
    if scenario is None:
        assert isinstance(evidence, GroupEvidence)
        return _Groups(evidence)
    if travels:  # Workers need neither the log nor the caller's own objects.
        network = with_graph(
            scenario.network, log=None, labelled=None, roster=Roster(scenario.roster.labels)
        )
        scenario = replace(scenario, network=network)
    if isinstance(plan, NetworkPlan):
        return _People(scenario, evidence_of(plan).doses, question_of(plan), None)
    assert isinstance(evidence, GroupEvidence)
    return _People(scenario, evidence.dose, evidence.question, evidence.by)


def _solved(
    subject: _People | _Groups, task: tuple[Place, Question | None, float, Stop]
) -> tuple[dict[str, Any], _Need | None, bool]:
    """The figures at a corner, what it needs for any question, and whether time ran out."""
    place, question, seconds, stop = task
    clock = Clock(seconds, stop)
    with using_threads():
        with clock.share(0.3):
            figures = subject.figures(place, clock)
        need = None if question is None else _need_of(subject.plan(place, question, clock))
    return figures, need, clock.rang


def _need_of(plan: AnyPlan) -> _Need:
    if plan.status == "unreachable":
        return None, None, None
    return evidence_of(plan).doses_given, plan.cost, plan.lower_bound
