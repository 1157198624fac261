"""Planning on a log's earlier records, and judging the plan on its later ones."""

from bisect import bisect_left
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from vaxnet.certify.tolerances import SAME_COST, WITNESSED
from vaxnet.errors import Doubt, InputError, doubts
from vaxnet.intake.doses import start_among
from vaxnet.intake.rates import rescaled
from vaxnet.io.contacts.logs import split_log
from vaxnet.linalg.centrality import by_degree, members
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.aims import HARM, INFECTIONS, RISK
from vaxnet.model.base_plan import evidence_of, outlay
from vaxnet.model.calendar import Doses, Scheduled, day_in, dose_in, in_turn
from vaxnet.model.estimates import Estimates, Outlook
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Network, graph_of
from vaxnet.model.plan import Plan, roles_in
from vaxnet.model.question import Question, Start
from vaxnet.model.roster import Roster
from vaxnet.model.scenario import Scale, Scenario
from vaxnet.planning.people import plan_people
from vaxnet.runtime import Clock, Resources
from vaxnet.spelling import option
from vaxnet.studies.backtest import Backtest, BacktestPoint, Judgement

_POINTS = 16
_MOST_RECORDS = 500_000  # Of a log in its order, for the backtest that comes with a plan.
_DRAWS = 20  # Of the random baseline; a quarter of them on a large network.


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

    def result(self, *, rivals: bool) -> Backtest:
        """The plan beside no doses and, with `rivals`, beside other ways to spend as much."""
        plan = self.plan
        aim = self.question.aim
        dose = self._doses(plan, self.later)
        tried: dict[str, list[Doses]] = {"plan": [dose], "none": [0 * dose_in(dose)]}
        if rivals and plan.status != "unreachable":
            tried |= self._rivals()
        radii = {
            name: float(np.mean([self.later.r(dose_in(each)) for each in tried[name]]))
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
            ratio = later.ratio_to_target(later.rates(dose), later.r(dose), self.question.target)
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
        return _moved(own.doses, own.roster, part)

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
        draws = range(_DRAWS if self.later.matrix.work < 1_000_000 else _DRAWS // 4)
        return [_moved(at_random(*given), self.earlier.roster, self.later) for _ in draws]

    @property
    def _spend(self) -> float:
        return outlay(self.plan)

    def _rivals(self) -> dict[str, list[Doses]]:
        ranked = by_degree(self.earlier.contacts, self.seen)
        costs = np.cumsum(self.earlier.cost[ranked])
        count = int(np.searchsorted(costs, self._spend * (1 + SAME_COST), "right"))
        knowing = self._asked_of(self.later).for_budget(self._spend)
        hindsight = self._planned(self.later, replace(knowing, method="auto", bounded=False))
        return {
            "degree": [self._for(ranked[:count], self.later)],
            "random": self._at_random(),
            "hindsight": [self._doses(hindsight, self.later)],
        }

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


class RoleRehearsal(Rehearsal):
    """The same for one coverage in each role."""

    def __init__(
        self, scenario: Scenario, question: Question, clock: Clock, split: Any, column: str
    ) -> None:
        self.column = column
        super().__init__(scenario.by_lot, question, clock, split)

    def _planned(self, part: Scenario, question: Question) -> Plan | GroupPlan:
        from vaxnet.planning.roles import plan_by_role

        return plan_by_role(part, question, self.column, Resources(self.clock))

    def _doses(self, plan: Plan | GroupPlan, part: Scenario) -> Floats:
        """A role that the plan has not met gets none."""
        assert isinstance(plan, GroupPlan)
        shares = {group.id: group.coverage for group in plan.groups}
        own = [shares.get(role, 0.0) for role in roles_in(part.columns, self.column)]
        return np.where(part.situation.affected, own, 0.0)

    def _top(self, count: int, part: Scenario) -> Floats:
        planned = evidence_of(self.plan).doses_given
        dose = self._doses(self.plan, part)
        if count < planned:
            return dose * count / planned
        further = min((count - planned) / max(self.steps - planned, 1e-9), 1)
        return dose + further * (part.situation.affected - dose)

    def _at_random(self) -> list[Doses]:
        from vaxnet.dynamics.ensemble import evenly

        return [evenly(self.later.cost, self.later.situation.affected, self._spend)]

    @property
    def _spend(self) -> float:
        """The later part has other people, so the same coverage costs more or less."""
        return self.later.spent(self._doses(self.plan, self.later))


def rehearsal_of(
    scenario: Scenario, question: Question, clock: Clock, split: Any, by: str | None
) -> Rehearsal:
    if by is None:
        return Rehearsal(scenario, question, clock, split)
    return RoleRehearsal(scenario, question, clock, split, by)


def _moved(doses: Doses, roster: Roster, part: Scenario) -> Doses:
    """From the people of one roster to those of a part, each on the same day of that."""
    places = roster.find(part.roster.labels)
    dose, day = (np.append(each, 0.0)[places] for each in (dose_in(doses), day_in(doses)))
    return Scheduled(dose, day) if isinstance(doses, Scheduled) else dose


def _part(whole: Scenario, network: Network, name: str) -> Scenario:
    people = whole.roster.find(graph_of(network).roster.labels)
    columns = None if whole.columns is None else whole.columns[people]
    part = Scenario(network, whole.situation.part(people), columns, None, whole.doubts, whole.scale)
    try:
        return rescaled(part, [])
    except InputError as fault:
        raise InputError(f"In the log's {name} part: {fault}", parameter=fault.parameter) from None


def _means(outlook: Outlook) -> list[float | None]:
    return [
        outlook[aim.name].mean if aim.name in outlook else None for aim in (INFECTIONS, HARM, RISK)
    ]


def brief_backtest(
    scenario: Scenario,
    question: Question,
    clock: Clock,
    by: str | None = None,
    *,
    curve: bool = False,
) -> Backtest | str:
    """For a plan on a whole log, with each part as infectious as the whole; or why there is none.

    It costs two scalings and a search with no bound, each on half of the records. That is less than
    twice the plan's own reading, scaling and search, so only a time limit leaves no room for it.
    """
    if clock.rang or clock.elapsed() > clock.limit / 2:
        return "For lack of time, it was left out. Run vaxnet backtest."
    if scenario.timeline and len(scenario.timeline.order) > _MOST_RECORDS:
        return "On a log so large, in its order, that takes long. Run vaxnet backtest."
    start = question.start if question.aim.estimated else None
    question = replace(question, bounded=False, exact=False, start=start)
    try:
        scaled = replace(scenario, scale=Scale("r0", scenario.r0 or 0.0))
        scaled = scenario if scenario.timeline else scaled
        rehearsal = rehearsal_of(scaled, question, clock, None, by)
    except InputError as fault:
        return str(fault)
    if rehearsal.plan.status == "unreachable":
        return "Half of the log gives no plan."
    result = rehearsal.result(rivals=False)
    return rehearsal.down_the_list(result) if curve else result
