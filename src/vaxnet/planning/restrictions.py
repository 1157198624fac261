"""A question about restrictions, to the search that its aim needs."""

import math
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from vaxnet.certify.plans import Draft, as_plan
from vaxnet.certify.reach import held_to_risk, out_of_reach, rounded_up
from vaxnet.certify.tolerances import MUCH_HIGHER, REACHED
from vaxnet.errors import Doubt, bad, quoted
from vaxnet.linalg.centrality import members
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.estimates import Estimates
from vaxnet.model.exposure import r_by_exposure
from vaxnet.model.question import Question, Target
from vaxnet.model.restricting import Restricting
from vaxnet.model.restriction import Restriction
from vaxnet.planning.choices import budget_of, certified_choice
from vaxnet.runtime import Clock, Resources
from vaxnet.solve.choices import rules
from vaxnet.solve.choices.moves import released
from vaxnet.solve.choices.questions import ChoiceSearch, Chosen, blank, priorities
from vaxnet.solve.settings import SETTINGS, has_time
from vaxnet.spelling import option

if TYPE_CHECKING:
    from vaxnet.impact.restrictions import UnitSearch

_ALL = "every restriction in place"
_FEW = 1_000  # Up to so many units, the search starts from the best of the rules too.


def by_rule(question: Question, method: str, *, exact: bool = False) -> Question:
    """The question with this way of answering it, if the two fit."""
    if method not in (names := ("auto", *rules.RULES)):
        raise bad(
            "method",
            f"cannot be {quoted(method)} for a restriction. Choose from {', '.join(names)}.",
        )
    if exact and (method != "auto" or question.aim.estimated):
        raise bad(
            "exact",
            "proves the least cost or the lowest R, by the method auto. Leave it out, or leave out "
            f"{option('method')} and {option('minimize')}.",
        )
    return replace(question, method=method, exact=exact)


def plan_restriction(
    scenario: Restricting, question: Question, resources: Resources
) -> Restriction:
    if question.aim.estimated:
        return cast(Restriction, _estimated(scenario, question, resources))
    return cast(Restriction, _for_r(scenario, question, resources.clock))


def _for_r(scenario: Restricting, question: Question, clock: Clock) -> Any:
    target, method = question.target, question.method
    budget = None if question.budget is None else budget_of(question)
    closed = scenario.left_by(scenario.everything)
    if (
        budget is None
        and closed.ratio_to_target(closed.situation.present_rate, closed.r_before, target) > REACHED
    ):
        return _unreachable(scenario, question, clock)
    cuts = scenario.choices(target if budget is None else Target())

    def listed(name: str) -> Ints:
        if budget is None:
            return rules.for_target(name, scenario, cuts, clock)
        order = rules.for_budget(name, scenario, cuts, budget, clock)
        return order[rules.afforded(scenario.cost, order, budget)[order] > 0]

    def as_choice(order: Ints) -> Ints:
        return members(len(scenario.cost), order).astype(np.int64)

    chosen = Chosen(None, blank(cuts))
    if question.bounded or method == "auto":
        quick = len(scenario.cost) <= _FEW and has_time(clock, cuts.matrix)
        with clock.share(0.2):
            starts = [as_choice(listed(name)) * cuts.strongest() for name in rules.RULES if quick]
        search = ChoiceSearch(
            clock, 1.0 if question.bounded else SETTINGS.frontier_effort, question.exact
        )
        with clock.share(0.8):
            if budget is None:
                chosen = search.for_target(cuts, sorted(starts, key=cuts.spent)[:1])
            else:
                chosen = search.for_budget(cuts, budget, starts, bounded=question.bounded)
    order = None if method == "auto" else listed(method)
    choice = chosen.choice if order is None else as_choice(order)
    choice = cuts.strongest() if choice is None else choice
    importance = priorities(cuts, choice * cuts.strongest(), clock)[0]
    if order is not None:
        importance[order] = 1 + np.arange(len(order), 0, -1)
    chosen = chosen._replace(choice=choice)
    return certified_choice(scenario, question, cuts, chosen, importance, clock)


def _unreachable(scenario: Restricting, question: Question, clock: Clock) -> Any:
    """With the restrictions that reach the lowest R, but for any that do not bear on it."""
    lowest = scenario.r(scenario.everything)
    cuts = scenario.choices(Target(lowest * (1 + 1e-7) or 1.0))
    choice = released(cuts, cuts.strongest(), 2_000, clock) if lowest else cuts.strongest()
    dose = choice.astype(np.float64)
    units, after = scenario.units, scenario.left_by(dose)
    remedies = [f"a deeper {option('cut')} than {units.cut:.0%}"] * (units.cut < 1)
    remedies += [f"a {option('by')} that holds more of the contact"] * (units.cut == 1)
    remedies += ["fewer that must stay open"] * bool(np.any(units.cost == np.inf))
    cause = (
        "It "
        f"would take {', '.join(remedies)}, or doses as well: vaxnet plan with {option('after')}."
    )
    if scenario.clearance(question.target).min() <= 0:
        slowest = scenario.disease.recovery_rate.min()
        cause = (
            f"Infection cannot die out faster than people recover. Ask for less than {slowest:g}."
        )
    elif lowest:
        higher = option("target_r", rounded_up(1.005 * lowest, 3))
        cause += f" For the least restriction that comes nearly as close, give {higher}."
    claims = out_of_reach(
        f"the lowest reachable R is {lowest:.6g}", cause, scenario.spent(dose), _ALL
    )
    return as_plan(
        scenario,
        question,
        Draft(dose, None, None, priorities(cuts, choice, clock)[0]),
        **claims,
        r_after=after.r_before,
        decay_rate=after.decay_rate(scenario.rates(dose), after.r_before),
        seconds={"read": 0.0, "solve": clock.elapsed()},
    )


def rule_lists(scenario: Restricting, budget: float, clock: Clock) -> dict[str, Ints]:
    cuts = scenario.choices(Target())
    return {name: rules.for_budget(name, scenario, cuts, budget, clock) for name in rules.RULES}


def _estimated(scenario: Restricting, question: Question, resources: Resources) -> Any:
    from vaxnet.dynamics.estimates import JUDGING, sampling_for
    from vaxnet.impact.planner import with_witness
    from vaxnet.impact.restrictions import UnitPath, UnitSearch
    from vaxnet.impact.risk import RiskSearch

    clock, progress, done = resources.clock, resources.progress, count(1)
    total = 2 * SETTINGS.risk_searches * SETTINGS.hardening_rounds
    with sampling_for(scenario, question, resources.executor) as sampler:
        effort = 1.0 if question.risk is None else SETTINGS.risk_effort
        search = UnitSearch(scenario, sampler, question.aim, clock, effort)
        search.tick = lambda: progress(min(next(done), total), total) if progress else None

        def path_near(dose: Any) -> UnitPath:
            return UnitPath(restricted_for(search, question, scenario.spent(dose))[1], len(dose))

        limit = None
        if question.risk is None:
            with clock.share(0.7):
                dose, order = restricted_for(search, question, budget_of(question))
            [given] = sampler.samples([[dose]], JUDGING, clock)
        else:
            risks = RiskSearch(sampler, question.risk, clock)
            first = "recomputed" if question.method == "auto" else question.method
            cuts = scenario.choices(Target())
            path = UnitPath(
                rules.for_budget(first, scenario, cuts, math.inf, clock), len(scenario.cost)
            )
            with clock.share(0.7):
                turns = SETTINGS.risk_searches * (question.method == "auto")
                path = risks.cheapest(path, path_near, turns)[0]
            step, given, limit = risks.confirmed(path)
            dose, order = path.dose(step), path.order
        [without] = sampler.samples([[0 * dose]], JUDGING, clock) if dose.any() else [given]
    importance = 2 * dose
    importance[order] += np.linspace(0.9, 0.1, len(order))
    plan = with_witness(scenario, question, dose, importance, clock)
    plan = replace(plan, estimates=Estimates(given.outlook, without.outlook))
    remedy = f"It would take a deeper {option('cut')}, another {option('by')}, or doses as well."
    return plan if limit is None else held_to_risk(plan, limit, _ALL, remedy)


def restricted_for(search: "UnitSearch", question: Question, budget: float) -> tuple[Floats, Ints]:
    """What a budget restricts, and an order of all the units."""
    scenario = cast(Restricting, search.scenario)
    with search.clock.share(0.3):
        lists = rule_lists(scenario, budget, search.clock)
    if (order := lists.get(question.method)) is not None:
        return rules.afforded(scenario.cost, order, budget), order
    dose = search.cheapest(budget, lists)
    return dose, search.order(dose)


def exposure_warnings(
    scenario: Restricting, dose: Floats, r_after: float, clock: Clock
) -> tuple[str, ...]:
    """Under SIR a restriction cuts a pair's chance. The same cut in their time would do less."""
    after = scenario.left_by(dose)
    partly = after.closures and np.any((after.kept > 0) & (after.kept < 1))
    if not (scenario.disease.caught_once and partly and has_time(clock, scenario.matrix)):
        return ()
    if (r := r_by_exposure(after, np.zeros(scenario.network.people))) <= MUCH_HIGHER * r_after:
        return ()
    return (
        Doubt(
            "A restriction was taken to cut the chance that a pair ever transmits. If it only cuts "
            "their time together by that share, close pairs still infect each other, and this plan "
            f"leaves R at about {r:.3g}. Then ask for a lower target."
        ),
    )
