"""Planning on a log's earlier records, and judging the plan on its later ones."""

from bisect import bisect_left
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from vaxnet.certify.tolerances import SAME_COST, WITNESSED
from vaxnet.errors import Doubt, InputError, doubts
from vaxnet.intake.doses import offer_in, start_among
from vaxnet.intake.rates import rescaled
from vaxnet.intake.units import like_units, with_closures
from vaxnet.io.contacts.logs import split_log
from vaxnet.linalg.centrality import by_degree, members
from vaxnet.linalg.kernel import Ints
from vaxnet.model.aims import HARM, INFECTIONS, RISK
from vaxnet.model.base_plan import evidence_of, outlay
from vaxnet.model.calendar import Doses, Scheduled, day_in, dose_in, in_turn
from vaxnet.model.estimates import Estimates, Outlook
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Network, graph_of
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Start
from vaxnet.model.restricting import Restricting
from vaxnet.model.roster import Roster
from vaxnet.model.scenario import Scenario
from vaxnet.planning.people import plan_people
from vaxnet.runtime import Clock, Resources
from vaxnet.spelling import option
from vaxnet.studies.backtest import Backtest, BacktestPoint, Judgement

_POINTS = 16
DRAWS = 20  # Of the random baseline; a quarter of them on a large network.


class Rehearsal:
    """A plan made on a log's earlier part, which knows nothing of the later part or its people."""

    def __init__(self, scenario: Scenario, question: Question, clock: Clock, split: Any) -> None:
        self.whole = scenario
        self.question = question
        self.clock = clock
        named = question.start.named if question.start else None
        self.halves = split_log(scenario.network, split, named)
        self.earlier = _part(scenario, self.halves.earlier, "earlier")
        self.later = _part(scenario, self.halves.later, "later")
        self.earlier_places = self.earlier.roster.find(self.later.roster.labels)
        people = self.earlier.situation.population
        self.seen = (self.earlier.network.degrees > 0) & people.worth_dosing
        with clock.share(0.5):
            self.plan = self._planned(self.earlier, self._asked_of(self.earlier))
        if scenario.varied_menu:
            self.earlier, self.later = (
                offer_in(part, self.plan) for part in (self.earlier, self.later)
            )

    def result(self, *, rivals: bool) -> Backtest:
        """The plan beside no doses and, with `rivals`, beside other ways to spend as much."""
        plan = self.plan
        aim = self.question.aim
        dose = self._doses(plan, self.later)
        tried: dict[str, list[Doses]] = {"plan": [dose], "none": [0 * dose_in(dose)]}
        if rivals and plan.status != "unreachable":
            tried |= self._rivals()
        radii = {
            name: float(np.mean([self.later.under(each).r(dose_in(each)) for each in tried[name]]))
            for name in tried
        }
        outlooks = dict(zip(tried, self._outlooks(self.later, list(tried.values())), strict=True))
        if "hindsight" in tried:  # With hindsight, one could also have chosen any of the others.
            scores = {k: outlooks[k][aim.name].mean for k in outlooks} if aim.estimated else radii
            best = min(("hindsight", "plan", "degree"), key=lambda name: scores[name])
            radii["hindsight"], outlooks["hindsight"] = radii[best], outlooks[best]
        baselines = {name: Judgement(radii[name], *_means(outlooks[name])) for name in tried}
        planned = plan.estimates.given
        if INFECTIONS.name not in planned:
            planned = {
                **self._outlooks(self.earlier, [[self._doses(plan, self.earlier)]])[0],
                **planned,
            }
        infections, harm, risk = _means(planned)
        known = np.append(self.earlier.network.degrees, 0)[self.earlier_places] > 0
        notes = (*self.halves.notes, self._scaling(), *plan.notes)
        return Backtest(
            split=self.halves.split,
            when=self.halves.when,
            plan=plan,
            **asdict(baselines.pop("plan")),
            infections_planned=infections,
            harm_planned=harm,
            risk_planned=risk,
            later=Estimates(outlooks["plan"], outlooks["none"]),
            newcomers=int(np.sum((self.later.network.degrees > 0) & ~known)),
            baselines=baselines,
            notes=notes,
            warnings=self.whole.warnings + doubts(notes) + self.question.cautions,
            seconds={"read": 0.0, "solve": self.clock.elapsed()},
        )

    def down_the_list(self, result: Backtest) -> Backtest:
        """The result with R at each number of doses, and the number that the later part needs."""
        needed = None if self.question.budget is not None else self._needed()
        most = min(self.steps, max(3 * result.vaccinated, int(1.2 * (needed or 0)), 10))
        points = []
        for count in np.unique(np.linspace(0, most, _POINTS).round().astype(np.int64)).tolist():
            radii = (part.r(dose_in(self._top(count, part))) for part in (self.earlier, self.later))
            points.append(BacktestPoint(count, *radii))
        seconds = {"read": 0.0, "solve": self.clock.elapsed()}
        return replace(result, doses_needed=needed, points=tuple(points), seconds=seconds)

    @property
    def steps(self) -> int:
        """With `dose`, this makes the list a `Path` on the later part."""
        return int(self.seen.sum())

    def dose(self, step: int) -> Doses:
        return self._top(step, self.later)

    def _needed(self) -> int | None:
        later = self.later
        if self.question.risk is not None:
            from vaxnet.dynamics.estimates import sampling_for
            from vaxnet.impact.risk import RiskSearch

            with sampling_for(later, self._asked_of(later)) as sampler:
                step, _, limit = RiskSearch(sampler, self.question.risk, Clock()).confirmed(self)
            return step if limit <= self.question.risk else None

        def enough(count: int) -> bool:
            dose = dose_in(self.dose(count))
            after = later.left_by(dose)
            ratio = after.ratio_to_target(later.rates(dose), later.r(dose), self.question.target)
            return ratio <= WITNESSED

        needed = bisect_left(range(self.steps + 1), True, key=enough)
        return needed if needed <= self.steps else None

    def _asked_of(self, part: Scenario) -> Question:
        if (start := self.question.start) is None:
            return self.question
        if start.named is None:
            return replace(self.question, start=start.among(part.network.people))
        return replace(self.question, start=start_among(start, self.whole.roster, part.roster))

    def _planned(self, part: Scenario, question: Question) -> Plan | GroupPlan:
        return plan_people(part, question, Resources(self.clock))

    def _doses(self, plan: Plan | GroupPlan, part: Scenario) -> Doses:
        """A plan's doses among the people of either part."""
        assert isinstance(plan, Plan)
        own = evidence_of(plan)
        return _moved(own.offered, own.roster, part)

    def _top(self, count: int, part: Scenario) -> Doses:
        """So many doses from the top of the plan's list."""
        return self._for(self._listed[:count], part)

    @cached_property
    def _listed(self) -> Ints:
        order = evidence_of(cast(Plan, self.plan)).order
        return order[self.seen[order]]

    def _for(self, people: Ints, part: Scenario) -> Doses:
        """Doses for some of the earlier part's people in turn, among those of either part."""
        dose = members(len(self.seen), people).astype(np.float64)
        return _moved(in_turn(part.situation.calendar, dose, people), self.earlier.roster, part)

    def _at_random(self) -> list[Doses]:
        from vaxnet.dynamics.ensemble import at_random

        random = np.random.default_rng((self.question.start or Start()).seed)
        like = dose_in(self._doses(self.plan, self.earlier))
        given = (self.earlier.situation, like, np.full(len(like), np.inf), random, self.seen)
        draws = range(DRAWS if self.later.matrix.work < 1_000_000 else DRAWS // 4)
        return [_moved(at_random(*given), self.earlier.roster, self.later) for _ in draws]

    @property
    def _spend(self) -> float:
        return outlay(self.plan)

    def _rivals(self) -> dict[str, list[Doses]]:
        knowing = self._asked_of(self.later).for_budget(self._spend)
        hindsight = self._planned(self.later, replace(knowing, method="auto", bounded=False))
        return {
            "degree": [self._by_degree()],
            "random": self._at_random(),
            "hindsight": [self._doses(hindsight, self.later)],
        }

    def _by_degree(self) -> Doses:
        if self.earlier.has_options:
            asked = Question(budget=self._spend, method="degree", bounded=False)
            return self._doses(self._planned(self.earlier, asked), self.later)
        ranked = by_degree(self.earlier.open_contacts, self.seen)
        costs = np.cumsum(self.earlier.cost[ranked])
        count = int(np.searchsorted(costs, self._spend * (1 + SAME_COST), "right"))
        return self._for(ranked[:count], self.later)

    def _outlooks(self, part: Scenario, tried: list[list[Doses]]) -> list[Outlook]:
        outlooks: list[dict[str, Any]] = [{} for _ in tried]
        if (start := self._asked_of(part).start) is None or not part.disease.caught_once:
            return list(outlooks)
        from vaxnet.dynamics.estimates import JUDGING, sampling

        for large in (None, self.question.large) if self.question.aim is RISK else (None,):
            with sampling(part, start, large=large) as sampler:
                samples = sampler.samples(tried, JUDGING, Clock(), 0.25 if large else 1.0)
            for outlook, sample in zip(outlooks, samples, strict=True):
                outlook.update(sample.outlook)
        return list(outlooks)

    def _scaling(self) -> str:
        if (scale := self.whole.scale) is None and self.whole.timeline:
            return "Each part was followed in its order, from its own start, at the rates given."
        if scale is None:
            return Doubt(
                "The rates were used as given, and a part holds less contact than the whole log: "
                f"R0 is {self.earlier.r0:.3g} and {self.later.r0:.3g} on the parts, and "
                f"{self.whole.r0:.3g} on the whole. To judge like with like, give {option('r0')}."
            )
        if scale.parameter == "r0":
            return f"Each part was scaled to R0 {scale.value:.4g}."
        observed = f"{scale.value:.4g} secondary cases"
        if scale.parameter == "attack_rate":
            observed = f"an attack rate of {scale.value:.4g}"
        return f"Each part was scaled to {observed} among its own people."


def _moved(doses: Doses, roster: Roster, part: Scenario) -> Doses:
    """From the people of one roster to those of a part, each on the same day of that."""
    places = roster.find(part.roster.labels)
    dose, day = (np.append(each, 0.0)[places] for each in (dose_in(doses), day_in(doses)))
    if not isinstance(doses, Scheduled):
        return dose
    return Scheduled(dose, day, None if doses.offer is None else np.append(doses.offer, 0)[places])


def _part(whole: Scenario, network: Network, name: str) -> Scenario:
    people = whole.roster.find(graph_of(network).roster.labels)
    columns = None if whole.columns is None else whole.columns[people]
    part = Scenario(network, whole.situation.part(people), columns, None, whole.doubts, whole.scale)
    try:
        part = rescaled(part, [])
        part = with_closures(part, whole.closures, []) if whole.closures else part
        if isinstance(whole, Restricting):
            return like_units(part, whole.units, whole.cost if whole.priced else np.empty(0))[0]
        return part
    except InputError as fault:
        raise InputError(f"In the log's {name} part: {fault}", parameter=fault.parameter) from None


def _means(outlook: Outlook) -> list[float | None]:
    return [
        outlook[aim.name].mean if aim.name in outlook else None for aim in (INFECTIONS, HARM, RISK)
    ]
