"""`compare`: every method side by side, with the bounds."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.api.duality import dual_solution, relaxed
from vaxnet.api.planning import answer
from vaxnet.api.questions import aiming, checked, misfits
from vaxnet.certify.bounds import Bound
from vaxnet.certify.plans import relative_gap
from vaxnet.errors import InputError
from vaxnet.intake.doses import places_in
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.estimates import Estimated, Estimates
from vaxnet.model.network import Network, graph_of
from vaxnet.model.plan import Plan, is_for
from vaxnet.model.question import Question, Target
from vaxnet.model.results import as_row, plain
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock, Progress, using_threads
from vaxnet.solve.methods import METHODS
from vaxnet.solve.questions.planner import make_plan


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
    """For an aim of infections or harm. All but `r_after` and the spend are estimates.

    `excess` is how much more of the aim this leaves than vaxnet's plan, on the same runs. It is
    `within_noise` if it is no more than twice its standard error, `excess_error`.
    """

    method: str
    vaccinated: int
    cost: float
    r_after: float
    estimates: Estimates
    excess: float
    excess_error: float
    within_noise: bool


@dataclass(frozen=True, eq=False)
class Comparison:
    """`plans` holds each method's plan. For an unreachable target only "auto" is there.

    `methods` has a `MethodResult` for each, or for an aim of infections or harm a `RuleResult`.
    `paper_bound` is Theorem 4.1's bound in cost, and `paper_dual` is D* as the paper states it.
    """

    methods: tuple[Any, ...]
    skipped: Mapping[str, str]
    plans: Mapping[str, Plan]
    lower_bound: float
    paper_bound: float | None = None
    paper_dual: float | None = None
    in_every_optimum: tuple[Hashable, ...] = ()
    in_no_optimum: tuple[Hashable, ...] = field(default=(), repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.plans["auto"].warnings

    def summary(self) -> dict[str, Any]:
        """What the command prints as JSON."""
        best = self.plans["auto"]
        if best.status == "unreachable":
            return best.summary()
        return {
            "methods": [as_row(result) for result in self.methods],
            "skipped": [
                {"method": method, "reason": reason} for method, reason in self.skipped.items()
            ],
            "minimize": best.minimize,
            "lower_bound": self.lower_bound,
            **({} if best.budget is None else {"r_lower_bound": best.r_lower_bound}),
            "paper_bound": self.paper_bound,
            "paper_dual": self.paper_dual,
            "in_every_optimum": list(map(str, self.in_every_optimum)),
            "in_no_optimum": list(map(str, self.in_no_optimum)),
            "warnings": list(self.warnings),
        }

    def to_polars(self) -> pl.DataFrame:
        return pl.DataFrame([as_row(result) for result in self.methods])


def network_of(comparison: Comparison) -> Network:
    network = evidence_of(comparison.plans["auto"]).network
    assert isinstance(network, Network)
    return network


def compare(
    problem: Problem,
    *,
    target_r: float | None = None,
    decay: float | None = None,
    budget: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    minimize: str = "r",
    initial: float | None = None,
    first_cases: Iterable[Hashable] | Hashable | None = None,
    seed: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Comparison:
    """Solve the all-or-nothing problem by `auto` and by the paper's four methods.

    To `minimize` infections or harm, the rivals are instead the rules that people use: most
    contacts, most at risk, the ring round known cases, random, and the lowest R.

    Parameters:
        problem: The contacts with their disease, from `Problem`.
        target_r, decay, budget, minimize, initial, first_cases, seed: The question, as in `plan`.
        time_limit, threads, executor, progress: As in `plan`.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> plans = vaxnet.compare(problem).plans
        >>> plans["auto"].cost, plans["eigenvector"].cost
        (2.0, 3.0)
    """
    scenario, clock = scenario_of(problem), Clock(time_limit)
    question = Question(Target.of(target_r, decay, budget), budget)
    question = checked(scenario, question, minimize, initial, first_cases, seed)
    with using_threads(threads):
        with clock.share(0.5):
            best = answer(scenario, question, clock, executor, progress)
        best = replace(
            best, warnings=best.warnings + misfits(scenario, question, initial, first_cases)
        )
        if question.aim.estimated:
            return beside_rules(scenario, question, best, clock, executor)
        if best.status == "unreachable":
            return Comparison((), {}, {"auto": best}, best.lower_bound)
        paper_bound = paper_dual = None
        if budget is None:
            with clock.share(0.2):
                paper_bound = relaxed(scenario, scenario.cost, question, clock).lower_bound
                if scenario.matrix.symmetric:
                    paper_dual = dual_solution(scenario, question.target, clock)[0]
        plans, skipped = rival_plans(
            scenario, question, ("degree", "eigenvector", "greedy", "reverse-greedy"), clock
        )
        plans = {method: plans.get(method, best) for method in METHODS if method not in skipped}
        results = tuple(_result(scenario, plan, best) for plan in plans.values())
        always, never = settled(problem, best) if budget is None else ((), ())
    return Comparison(
        results, skipped, plans, best.lower_bound, paper_bound, paper_dual, always, never
    )


def beside_rules(
    scenario: Scenario, question: Question, ours: Plan, clock: Clock, executor: Any = None
) -> Comparison:
    with aiming(scenario, question, clock, executor) as planner:
        found, skipped = planner.rivals(ours)
    rows = []
    for method, (plan, expected) in found.items():
        excess, error = expected.excess_over(found["auto"][1], ours.minimize)
        rows.append(
            RuleResult(
                method,
                evidence_of(plan).doses_given,
                plan.cost,
                plan.r_after,
                Estimates(expected.outlook),
                excess=excess,
                excess_error=error,
                within_noise=abs(excess) <= 2 * error,
            )
        )
    return Comparison(tuple(rows), skipped, {name: plan for name, (plan, _) in found.items()}, 0.0)


def rival_plans(
    scenario: Scenario, question: Question, methods: tuple[str, ...], clock: Clock
) -> tuple[dict[str, Plan], dict[str, str]]:
    """Each rule's plan, without a bound of its own, or the reason why there is none."""
    plans, skipped = {}, {}
    for method in methods:
        reason = METHODS[method].refusal(scenario, alone=False)
        if not reason and not clock.expired():
            plans[method] = make_plan(
                scenario, Question(question.target, question.budget, False, method, False), clock
            )
        if reason or clock.expired():
            plans.pop(method, None)
            skipped[method] = reason or "the time limit was reached"
    return plans, skipped


def _result(scenario: Scenario, plan: Plan, best: Plan) -> MethodResult:
    target = question_of(plan).target if plan.budget is None else Target()
    achieved, bound = (
        (plan.cost, best.lower_bound) if plan.budget is None else (plan.r_after, best.r_lower_bound)
    )
    rates = scenario.situation.effective_rates(plan.dose)
    return MethodResult(
        method=plan.method,
        vaccinated=evidence_of(plan).doses_given,
        cost=plan.cost,
        r_after=plan.r_after,
        gap=relative_gap(achieved, bound or 0.0),
        paper_objective=float(scenario.cost @ rates),
        paper_residual=plain(scenario.residual(rates, target)),
    )


def settled(problem: Problem, plan: Plan) -> tuple[tuple[Hashable, ...], tuple[Hashable, ...]]:
    """Remark 4.1 made rigorous: who is in every optimal all-or-nothing plan, and who is in none.

    Someone is settled when the other choice for them would lift the plan's bound above its cost.
    People with no choice (ineligible, already vaccinated, or with a free dose) are in neither list.

    Parameters:
        problem, plan: A `Problem`, and its `Plan` of whole doses for a target.

    Example:
        >>> problem = vaxnet.Problem(nx.star_graph(4), r0=2)
        >>> always, never = vaxnet.paper.settled(problem, plan := vaxnet.plan(problem))
        >>> set(always) <= set(plan.vaccinated)
        True
    """
    scenario, evidence = scenario_of(problem), evidence_of(plan)
    order = places_in(plan, problem.network)
    if plan.fractional or plan.budget is not None or plan.status == "unreachable":
        raise InputError(
            "Only an all-or-nothing plan for a reachable target settles people. Make one first."
        )
    same = (
        evidence.network is problem.network
        or evidence.network.fingerprint == problem.network.fingerprint
    )
    if not (same and is_for(plan, scenario.situation, order)):
        raise InputError("The plan was made for another problem. Make a plan for this one.")
    instance = scenario.instance(evidence.question.target)
    always, never = (
        np.zeros(instance.size, np.bool_),
        (np.diff(instance.matrix.starts) == 0) | (plan.cost == 0),
    )
    if evidence.certificate is not None:
        bound = Bound(instance.matrix, evidence.certificate.reordered(order), False)
        if bound.failure_probability is not None:
            always, excluded = bound.settled(instance, plan.cost)
            never |= excluded
    roster = graph_of(problem.network).roster
    return roster.at(np.flatnonzero(always & instance.open)), roster.at(
        np.flatnonzero(never & instance.open)
    )
