"""Every method or rule side by side, with the bounds."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from vaxnet.certify.plans import relative_gap
from vaxnet.certify.tolerances import REACHED
from vaxnet.linalg.centrality import members
from vaxnet.linalg.kernel import Ints
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.estimates import Estimated, Estimates
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Target
from vaxnet.model.results import Tabular, plain, table_from
from vaxnet.model.scenario import Scenario
from vaxnet.planning.people import plan_people, planner_for
from vaxnet.runtime import Clock, Resources
from vaxnet.solve.methods import METHODS, method_of, rankings
from vaxnet.solve.questions.entry import make_plan
from vaxnet.studies.duality import dual_solution, relaxed, settled_people


@dataclass(frozen=True)
class MethodResult:
    """`gap` is to the best bound: in cost, or under a budget in R.

    `paper_objective` is the paper's c . b, and `paper_residual` the least eigenvalue of Lemma 3.1.
    """

    method: str
    vaccinated: int
    cost: float
    r_after: float
    gap: float
    paper_objective: float
    paper_residual: float | None


@dataclass(frozen=True)
class RuleResult(Estimated):
    """For an estimated aim. All but `r_after` and the spend are estimates.

    `excess` is how much more of the aim this leaves than vaxnet's plan, on the same runs. It is
    `within_noise` if it is no more than twice its standard error, `excess_error`. For a target
    risk, which every rule is taken far enough to meet, it is instead how much more the rule costs.
    """

    method: str
    vaccinated: int
    cost: float
    r_after: float
    estimates: Estimates
    excess: float
    excess_error: float
    within_noise: bool


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Tabular):
    """`plans` holds each method's plan. For an unreachable target only "auto" is there.

    `methods` has a `MethodResult` for each, or for an aim of infections or harm a `RuleResult`.
    `paper_bound` is Theorem 4.1's bound in cost, and `paper_dual` is D* as the paper states it.
    For a matrix of groups every row is a `RuleResult`, and `plans` has only "auto".
    """

    _KEYS = (
        "methods skipped minimize lower_bound r_lower_bound paper_bound paper_dual "
        "in_every_optimum in_no_optimum warnings"
    )

    methods: tuple[Any, ...]
    skipped: Mapping[str, str]
    plans: Mapping[str, Any]
    paper_bound: float | None = None
    paper_dual: float | None = None
    in_every_optimum: tuple[Hashable, ...] = ()
    in_no_optimum: tuple[Hashable, ...] = ()

    minimize = property(lambda self: self.plans["auto"].minimize)
    lower_bound = property(lambda self: self.plans["auto"].lower_bound)
    r_lower_bound = property(lambda self: self.plans["auto"].r_lower_bound)
    warnings = property(lambda self: self.plans["auto"].warnings)

    def summary(self) -> dict[str, Any]:
        if (best := self.plans["auto"]).status == "unreachable":
            return dict(best.summary())
        summary = self._summary(
            skipped=[{"method": name, "reason": why} for name, why in self.skipped.items()],
            in_every_optimum=list(map(str, self.in_every_optimum)),
            in_no_optimum=list(map(str, self.in_no_optimum)),
        )
        if best.budget is None:
            del summary["r_lower_bound"]
        return summary

    def to_polars(self) -> pl.DataFrame:
        return table_from(self.methods)


def compare_methods(
    scenario: Scenario, question: Question, resources: Resources, own: Mapping[str, Ints]
) -> Comparison:
    """`own` are the user's rankings, by name."""
    clock = resources.clock
    with clock.share(0.5):
        best = plan_people(scenario, question, resources)
    if best.status == "unreachable":
        return Comparison((), {}, {"auto": best})
    if question.aim.estimated:
        return beside_rules(scenario, question, best, resources, own)
    paper_bound = paper_dual = None
    if question.budget is None:
        with clock.share(0.2):
            paper_bound = relaxed(scenario, scenario.cost, question, clock).lower_bound
            if scenario.matrix.symmetric:
                paper_dual = dual_solution(scenario, question.target, clock)[0]
    # Rankings are quick, so they go first, in case time runs out.
    rivals = sorted(METHODS.keys() - {"auto"}, key=lambda name: (name not in rankings(), name))
    plans, skipped = rival_plans(scenario, question, {**own, **dict.fromkeys(rivals)}, clock)
    plans["auto"] = best
    plans = {name: plans[name] for name in (*METHODS, *own) if name not in skipped}
    rows = tuple(_row(scenario, plan, best) for plan in plans.values())
    always, never = settled_people(scenario, best) if question.budget is None else ((), ())
    return Comparison(rows, skipped, plans, paper_bound, paper_dual, always, never)


def beside_rules(
    scenario: Scenario,
    question: Question,
    ours: Plan,
    resources: Resources,
    own: Mapping[str, Ints],
) -> Comparison:
    with planner_for(scenario, question, resources) as planner:
        if question.risk is not None:
            plans, skipped = planner.rivals_for_risk(ours, own)
            return Comparison(
                tuple(_for_risk(plan, ours) for plan in plans.values()), skipped, plans
            )
        rivals, skipped = planner.rivals(ours, own)
    rows = []
    for method, (plan, sample) in rivals.items():
        excess, error = sample.excess_over(rivals["auto"][1], question.aim.name)
        spend = (evidence_of(plan).doses_given, plan.cost, plan.r_after)
        noise = (excess, error, abs(excess) <= 2 * error)
        rows.append(RuleResult(method, *spend, Estimates(sample.outlook), *noise))
    return Comparison(tuple(rows), skipped, {name: plan for name, (plan, _) in rivals.items()})


def _for_risk(plan: Plan, ours: Plan) -> RuleResult:
    spend = (evidence_of(plan).doses_given, plan.cost, plan.r_after)
    excess = plan.cost - ours.cost
    return RuleResult(plan.method, *spend, Estimates(plan.estimates.given), excess, 0.0, not excess)


def rival_plans(
    scenario: Scenario, question: Question, methods: Mapping[str, Ints | None], clock: Clock
) -> tuple[dict[str, Plan], dict[str, str]]:
    """Each method's plan, without a bound of its own, or the reason why there is none.

    A user's own method comes with its ranking.
    """
    plans, skipped = {}, {}
    for method, ranking in methods.items():
        asked = Question(
            question.target, question.budget, method=method, ranking=ranking, bounded=False
        )
        reason = method_of(asked).refusal(scenario, alone=False) or _too_short(scenario, asked)
        if not reason and not clock.expired():
            plans[method] = make_plan(scenario, asked, clock)
        if reason or clock.expired():
            plans.pop(method, None)
            skipped[method] = reason or "the time limit was reached"
    return plans, skipped


def _too_short(scenario: Scenario, question: Question) -> str | None:
    if question.ranking is None or question.budget is not None:
        return None
    listed = members(len(scenario.cost), question.ranking) | scenario.situation.free
    dose = listed.astype(np.float64)
    r = scenario.r(dose)
    if scenario.ratio_to_target(scenario.rates(dose), r, question.target) <= REACHED:
        return None
    return f"its whole list of {len(question.ranking):,} leaves R at {r:.4g}, and misses the target"


def _row(scenario: Scenario, plan: Plan, best: Plan) -> MethodResult:
    if plan.budget is None:
        gap = relative_gap(plan.cost, best.lower_bound)
        target = question_of(plan).target
    else:
        gap = relative_gap(plan.r_after, best.r_lower_bound or 0.0)
        target = Target()
    rates = scenario.rates(plan.dose)
    return MethodResult(
        method=plan.method,
        vaccinated=evidence_of(plan).doses_given,
        cost=plan.cost,
        r_after=plan.r_after,
        gap=gap,
        paper_objective=float(scenario.cost @ rates),
        paper_residual=plain(scenario.residual(rates, target)),
    )
