"""A question about people who each get at most one of several measures.

Once it is settled which measure each person is offered, a menu is an ordinary scenario. So each
measure is first planned alone, as one vaccine would be, and a mix is kept only if it does better.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, cast

import numpy as np

from vaxnet.certify.bounds import NO_PLAN
from vaxnet.certify.tolerances import REACHED
from vaxnet.errors import bad, some
from vaxnet.linalg.centrality import members, ranking
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.calendar import dose_in, offered
from vaxnet.model.choices import Choices
from vaxnet.model.menu import Menu
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scenario
from vaxnet.planning.choices import budget_of, certified_choice
from vaxnet.runtime import Clock, Resources
from vaxnet.solve.choices.moves import descent_of, radius_of
from vaxnet.solve.choices.questions import ChoiceSearch, Chosen, all_in_stock, blank, priorities
from vaxnet.solve.methods import Listed, Ranking, method_of
from vaxnet.solve.questions.entry import make_plan
from vaxnet.solve.settings import SETTINGS

if TYPE_CHECKING:
    from vaxnet.impact.planner import Listing, Planner


def plan_menu(scenario: Scenario, menu: Menu, question: Question, resources: Resources) -> Plan:
    if not question.aim.estimated:
        return _for_r(scenario, menu, question, resources.clock)
    from vaxnet.impact.planner import planner_for

    with resources.clock.share(0.8):
        best, draft = best_draft(scenario, menu, question, resources)
    with planner_for(best, question, resources) as planner:
        return planner.finished(draft)


def _options(menu: Menu) -> list[int]:
    return [k for k in range(1, len(menu.stock)) if menu.stock[k] >= 1 and menu.only(k).any()]


def _for_r(scenario: Scenario, menu: Menu, question: Question, clock: Clock) -> Plan:
    target, budgeted = question.target, question.budget is not None
    if not budgeted and scenario.lowest_ratio(target) > REACHED:
        return _unreachable(scenario, question, "", clock)
    with clock.share(0.4):
        alone = list(_alone(scenario, menu, question, clock))
    if len(menu.products) == 1 and alone and alone[0].dose.sum() <= menu.stock[1]:
        return alone[0]
    steps = scenario.choices(Target() if budgeted else target)
    starts = [_in_stock(plan, steps) for plan in alone]
    search = ChoiceSearch(
        clock, 1.0 if question.bounded else SETTINGS.frontier_effort, question.exact
    )
    chosen = Chosen(None, blank(steps))
    with clock.share(0.8):
        if question.bounded or question.method == "auto":
            if budgeted:
                chosen = search.for_budget(
                    steps, budget_of(question), starts, bounded=question.bounded
                )
            else:
                chosen = search.for_target(steps, starts)
    if question.method != "auto":
        if budgeted:
            choice = min(starts, key=lambda each: radius_of(steps, each), default=steps.nothing)
        elif enough := [each for each in starts if descent_of(steps, each, Clock()).converged]:
            choice = min(enough, key=steps.spent)
        else:
            cause = "does not meet the target with these stocks. Use the method auto."
            raise bad("method", f"{question.method} {cause}")
        chosen = chosen._replace(choice=choice)
    if chosen.choice is None:
        proved = chosen.bound.proved(steps) > min(NO_PLAN / 2, steps.prices.sum())
        return _unreachable(scenario, question, _short_of_stock(menu, proved), clock)
    importance, offer = priorities(steps, chosen.choice, clock)
    return certified_choice(scenario.offering(offer), question, steps, chosen, importance, clock)


def _alone(scenario: Scenario, menu: Menu, question: Question, clock: Clock) -> Iterator[Plan]:
    """The plan of each measure that could do by itself, whatever its stock.

    A rule that goes down a list may also give the strongest first, while their stocks last.
    """
    offers = list(map(menu.only, _options(menu)))
    asked = replace(question, exact=question.exact and len(menu.products) == 1)
    asked = replace(asked, bounded=asked.bounded and (len(offers) == 1 or asked.method == "auto"))
    method, open_ = method_of(question), scenario.situation.population.worth_dosing
    if isinstance(method, Listed):
        offers.append(menu.dealt(method.order[open_[method.order]]))
    elif isinstance(method, Ranking):
        offers.append(menu.dealt(ranking(method.score(scenario.open_contacts), open_)))
    for done, offer in enumerate(offers):
        own = scenario.offering(offer)
        if question.budget is not None or list_ratio(own, question)[0] <= REACHED:
            with clock.share(1 / (len(offers) - done)):
                plan = make_plan(own, asked, clock)
            yield plan


def list_ratio(scenario: Scenario, question: Question) -> tuple[float, float]:
    """The ratio to the target and R, with a dose for all on a user's ranking, or for everyone."""
    if question.ranking is None:
        return scenario.lowest_ratio(question.target), scenario.r_lowest
    listed = members(len(scenario.cost), question.ranking) | scenario.situation.free
    dose = listed.astype(np.float64)
    r = scenario.r(dose)
    return scenario.ratio_to_target(scenario.rates(dose), r, question.target), r


def _in_stock(plan: Plan, steps: Choices) -> Ints:
    """A plan as a choice, as far as the stocks go."""
    own = evidence_of(plan)
    offer = cast(Menu, own.situation.menu).offer
    choice = np.where((plan.dose > 0) & (steps.costs(offer) < np.inf), offer, 0)
    for option in np.flatnonzero(steps.spare(choice) < 0):
        choice[own.order[choice[own.order] == option][int(steps.stock[option]) :]] = 0
    return choice


def _short_of_stock(menu: Menu, proved: bool) -> str:
    limited = some([each.name for each in menu.products if each.stock < math.inf])
    sureness = "No way" if proved else "It is not proved, but no way that the search found"
    return (
        f"{sureness} "
        f"of sharing out the stocks of {limited} is enough. With more, it could be reached."
    )


def _unreachable(scenario: Scenario, question: Question, cause: str, clock: Clock) -> Plan:
    steps = scenario.choices(Target())
    plan = make_plan(
        scenario.offering(all_in_stock(steps, clock)), replace(question, method="auto"), clock
    )
    if not cause or plan.status != "unreachable":
        return plan
    verdict = plan.notes[0].replace("everyone vaccinated who can be", "every stock used")
    return replace(plan, notes=(verdict, f"{cause} {plan.notes[1]}", *plan.notes[2:]))


def best_draft(
    scenario: Scenario, menu: Menu, question: Question, resources: Resources, effort: float = 1.0
) -> tuple[Scenario, "Listing"]:
    """For an estimated aim: the offer that does best, and what its search found."""
    from vaxnet.dynamics.estimates import CHOOSING
    from vaxnet.impact.menus import MenuSearch
    from vaxnet.impact.planner import planner_for

    clock, progress, done = resources.clock, resources.progress, count(1)
    total = (len(menu.products) + 2) * 3 * SETTINGS.hardening_rounds * SETTINGS.risk_searches

    def tick() -> None:
        if progress:
            progress(min(next(done), total - 1), total)

    with planner_for(scenario, question, resources) as planner:
        search = MenuSearch(scenario, planner.sampler, question.aim, clock, effort, tick)
        with clock.share(0.2):
            offers = _offers(planner, menu, search.mixed)[: None if effort >= 1 else 1]
        drafts = []
        for turn, offer in enumerate(offers):
            own = scenario.offering(offer)
            with (
                clock.share(0.9 / (len(offers) - turn)),
                planner_for(own, question, resources) as each,
            ):
                drafts.append(each.draft(tick, effort))
        tried = [offered(draft.doses, offer) for draft, offer in zip(drafts, offers, strict=True)]
        if question.risk is None:
            best = int(search.chosen({str(k): doses for k, doses in enumerate(tried)}))
        else:
            samples = planner.sampler.samples([[doses] for doses in tried], CHOOSING, clock, 0.5)
            excess = [
                max(s.estimate(question.aim.name).mean / question.risk - 1.1, 0) for s in samples
            ]
            costs = list(map(planner.sampler.world.spent, tried))
            best = min(range(len(tried)), key=lambda k: (excess[k], costs[k]))
    return scenario.offering(offers[best]), drafts[best]


def _offers(
    planner: "Planner", menu: Menu, mixed: Callable[[float], tuple[Ints, Floats]]
) -> list[Ints]:
    """A mix, and each measure alone. None can pass a stock."""
    scenario, question = planner.scenario, planner.question
    budget = budget_of(question)
    if question.risk is not None:  # About what the strongest measures would cost, by degree.
        by_degree = replace(planner, question=replace(question, method="degree", ranking=None))
        budget = 1.2 * scenario.spent(dose_in(by_degree.draft(lambda: None).doses))
    offers = []
    if question.method == "auto":
        offer, credit = mixed(budget)
        offers.append(offer)
    else:
        offers.append(menu.dealt(planner.listed(budget)))
    for option in _options(menu):
        offer = menu.only(option)
        if menu.stock[option] < np.count_nonzero(offer):
            if question.method == "auto":
                order = ranking(credit[option], offer > 0)
            else:
                order = replace(planner, scenario=scenario.offering(offer)).listed(budget)
            offer = 0 * offer
            offer[order[: int(menu.stock[option])]] = option
        offers.append(offer)
    distinct = {offer.tobytes(): offer for offer in offers}
    return list(distinct.values()) or [0 * menu.offer]
