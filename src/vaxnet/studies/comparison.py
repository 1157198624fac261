"""Every method or rule side by side, with the bounds."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.certify.plans import relative_gap
from vaxnet.certify.tolerances import REACHED
from vaxnet.dynamics.estimates import JUDGING, Sample, sampling_for
from vaxnet.errors import InputError
from vaxnet.impact.planner import planner_for
from vaxnet.impact.rules import refusal
from vaxnet.linalg.kernel import Ints
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.estimates import Estimated, Estimates
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Target
from vaxnet.model.restricting import Restricting
from vaxnet.model.restriction import Restriction
from vaxnet.model.results import Tabular, for_units, plain, table_from
from vaxnet.model.scenario import Scenario
from vaxnet.planning.menus import list_ratio
from vaxnet.planning.people import plan_people
from vaxnet.runtime import Clock, Resources
from vaxnet.solve.choices.rules import RULES as CUT_RULES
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
    paper_objective: float | None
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
        return dict(for_units(summary, isinstance(best, Restriction)))

    def to_polars(self) -> pl.DataFrame:
        return table_from(self.methods, isinstance(self.plans["auto"], Restriction))


def compare_methods(
    scenario: Scenario, question: Question, resources: Resources, own: Mapping[str, Ints]
) -> Comparison:
    """`own` are the user's rankings, by name."""
    clock = resources.clock
    with clock.share(0.5):
        best = plan_people(scenario, question, resources)
    if best.status == "unreachable":
        return Comparison((), {}, {"auto": best})
    if question.aim.estimated or scenario.has_options:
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
    rows = tuple(_row(scenario, plan, best, name) for name, plan in plans.items())
    always, never = settled_people(scenario, best) if question.budget is None else ((), ())
    return Comparison(rows, skipped, plans, paper_bound, paper_dual, always, never)


def beside_rules(
    scenario: Scenario,
    question: Question,
    ours: Plan,
    resources: Resources,
    own: Mapping[str, Ints],
) -> Comparison:
    if scenario.has_options:
        return _beside_other_plans(scenario, question, ours, resources, own)
    with planner_for(scenario, question, resources) as planner:
        if question.risk is not None:
            plans, skipped = planner.rivals_for_risk(ours, own)
            return Comparison(
                tuple(_for_risk(plan, ours, name) for name, plan in plans.items()), skipped, plans
            )
        return _on_the_same_runs(question, *planner.rivals(ours, own))


def _beside_other_plans(
    scenario: Scenario,
    question: Question,
    ours: Plan,
    resources: Resources,
    own: Mapping[str, Ints],
) -> Comparison:
    """For a menu: each measure alone, and each rule with its best measure. Or a restriction's."""
    clock = resources.clock
    asked = replace(question, bounded=False, exact=False, method="auto")
    names = ["degree", "most-at-risk", "ring"] if question.aim.estimated else rankings()
    names = list(CUT_RULES) if isinstance(scenario, Restricting) else names
    tried = {
        name: (scenario, replace(asked, method=name, ranking=own.get(name)))
        for name in (*names, *own)
    }
    if (menu := scenario.varied_menu) and len(menu.products) > 1:
        alone = replace(asked, bounded=True)
        for k, name in enumerate(menu.names):
            only = scenario.changed(
                menu=replace(
                    menu, allowed=menu.allowed & (np.arange(len(menu.names)) == k)[:, None]
                )
            )
            tried[f"only {name}"] = (only.offering(menu.only(k + 1)), alone)
    plans, skipped = {"auto": ours}, {}
    for name, (there, asked) in tried.items():
        reason = refusal(name, question.start)
        try:
            if not reason and not clock.expired():
                plans[name] = plan_people(there, asked, replace(resources, progress=None))
                reason = (
                    "it does not reach the target" if plans[name].status == "unreachable" else None
                )
        except InputError:
            reason = "it does not reach the target with these stocks"
        if reason or clock.expired():
            plans.pop(name, None)
            skipped[name] = reason or "the time limit was reached"
    if not question.aim.estimated:
        return Comparison(
            tuple(_row(None, plan, ours, name) for name, plan in plans.items()), skipped, plans
        )
    if question.risk is not None:
        return Comparison(
            tuple(_for_risk(plan, ours, name) for name, plan in plans.items()), skipped, plans
        )
    with sampling_for(scenario, question, resources.executor) as sampler:
        samples = sampler.samples(
            [[evidence_of(plan).offered] for plan in plans.values()], JUDGING, clock
        )
    return _on_the_same_runs(
        question, dict(zip(plans, zip(plans.values(), samples, strict=True), strict=True)), skipped
    )


def _on_the_same_runs(
    question: Question, rivals: Mapping[str, tuple[Plan, Sample]], skipped: Mapping[str, str]
) -> Comparison:
    rows = []
    for method, (plan, sample) in rivals.items():
        excess, error = sample.excess_over(rivals["auto"][1], question.aim.name)
        spend = (evidence_of(plan).doses_given, plan.cost, plan.r_after)
        noise = (excess, error, abs(excess) <= 2 * error)
        rows.append(RuleResult(method, *spend, Estimates(sample.outlook), *noise))
    return Comparison(tuple(rows), skipped, {name: plan for name, (plan, _) in rivals.items()})


def _for_risk(plan: Plan, ours: Plan, name: str) -> RuleResult:
    spend = (evidence_of(plan).doses_given, plan.cost, plan.r_after)
    excess = plan.cost - ours.cost
    return RuleResult(name, *spend, Estimates(plan.estimates.given), excess, 0.0, not excess)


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
    ratio, r = list_ratio(scenario, question)
    if ratio <= REACHED:
        return None
    return f"its whole list of {len(question.ranking):,} leaves R at {r:.4g}, and misses the target"


def _row(scenario: Scenario | None, plan: Plan, best: Plan, name: str) -> MethodResult:
    """Without a scenario, there are none of the paper's figures."""
    if plan.budget is None:
        gap = relative_gap(plan.cost, best.lower_bound)
        target = question_of(plan).target
    else:
        gap = relative_gap(plan.r_after, best.r_lower_bound or 0.0)
        target = Target()
    figures = (name, evidence_of(plan).doses_given, plan.cost, plan.r_after, gap)
    if scenario is None:
        return MethodResult(*figures, None, None)
    rates = scenario.rates(plan.dose)
    return MethodResult(
        *figures, float(scenario.cost @ rates), plain(scenario.residual(rates, target))
    )
