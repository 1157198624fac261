"""Planning on a log's earlier records, and judging the plan on its later ones."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.certify.tolerances import SAME_COST, WITNESSED
from vaxnet.errors import Doubt, InputError, doubts
from vaxnet.intake.doses import start_among
from vaxnet.intake.rates import rescaled
from vaxnet.io.contacts.logs import split_log
from vaxnet.linalg.centrality import by_degree, members
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.aims import HARM, INFECTIONS
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.estimates import Estimates, Outlook
from vaxnet.model.network import Network, graph_of
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Start
from vaxnet.model.results import Tabular, table_from
from vaxnet.model.scenario import Scale, Scenario
from vaxnet.planning.people import plan_people
from vaxnet.runtime import Clock, Resources
from vaxnet.spelling import option

_POINTS = 16
_DRAWS = 20  # Of the random baseline; a quarter of them on a large network.


@dataclass(frozen=True)
class Judgement:
    """What some doses leave on the later part. Infections and harm are for SIR and SEIR."""

    r_later: float
    infections_later: float | None = None
    harm_later: float | None = None


@dataclass(frozen=True)
class BacktestPoint:
    """R on each part, with this many whole doses from the top of the plan's list."""

    doses: int
    r_planned: float
    r_later: float


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Tabular):
    """An estimate of what a plan achieves on contacts that it has not seen. It proves nothing.

    `plan` was made on the records before `split`. `r_planned` is its R on those, and `r_later` on
    the rest. `doses_needed` go down its list until the later part meets the target; it is None if
    the list runs out, or there is no target. `newcomers` appear only later. `baselines` spend the
    same by degree, at random, and with hindsight; "none" spends nothing. `later` has every
    estimated aim on the later records.
    """

    _KEYS = (
        "split vaccinated r_planned r_later infections_planned infections_later harm_planned "
        "harm_later doses_needed newcomers cost baselines points notes warnings seconds"
    )

    split: float | str
    plan: Plan
    r_later: float
    infections_later: float | None
    harm_later: float | None
    infections_planned: float | None
    harm_planned: float | None
    later: Estimates
    newcomers: int
    baselines: Mapping[str, Judgement]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    seconds: Mapping[str, float]
    doses_needed: int | None = None
    points: tuple[BacktestPoint, ...] = ()

    vaccinated = property(lambda self: len(self.plan.vaccinated))
    cost = property(lambda self: self.plan.cost)
    r_planned = property(lambda self: self.plan.r_after)

    def summary(self) -> dict[str, Any]:
        if self.plan.status == "unreachable":
            return {"split": self.split, **self.plan.summary()}
        return super().summary()

    def to_polars(self) -> pl.DataFrame:
        return table_from(self.points)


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
            self.plan = plan_people(self.earlier, self._asked_of(self.earlier), Resources(clock))

    def result(self, *, rivals: bool) -> Backtest:
        """The plan beside no doses and, with `rivals`, beside other ways to spend as much."""
        plan = self.plan
        aim = self.question.aim
        tried = {"plan": [self._carried(plan.dose)], "none": [self._carried(0 * plan.dose)]}
        if rivals and plan.status != "unreachable":
            tried |= self._rivals()
        radii = {name: float(np.mean(list(map(self.later.r, tried[name])))) for name in tried}
        outlooks = dict(zip(tried, self._outlooks(self.later, list(tried.values())), strict=True))
        if "hindsight" in tried:  # With hindsight, one could also have chosen any of the others.
            scores = {k: outlooks[k][aim.name].mean for k in outlooks} if aim.estimated else radii
            best = min(("hindsight", "plan", "degree"), key=lambda name: scores[name])
            radii["hindsight"], outlooks["hindsight"] = radii[best], outlooks[best]
        baselines = {name: Judgement(radii[name], *_means(outlooks[name])) for name in tried}
        planned = plan.estimates.given or self._outlooks(self.earlier, [[plan.dose]])[0]
        known = np.append(self.earlier.network.degrees, 0)[self.earlier_places] > 0
        notes = (*self.halves.notes, self._scaling(), *plan.notes)
        return Backtest(
            split=self.halves.split,
            plan=plan,
            **asdict(baselines.pop("plan")),
            infections_planned=_means(planned)[0],
            harm_planned=_means(planned)[1],
            later=Estimates(outlooks["plan"], outlooks["none"]),
            newcomers=int(np.sum((self.later.network.degrees > 0) & ~known)),
            baselines=baselines,
            notes=notes,
            warnings=self.whole.warnings + doubts(notes) + self.question.cautions,
            seconds={"read": 0.0, "solve": self.clock.elapsed()},
        )

    def down_the_list(self, result: Backtest) -> Backtest:
        """The result with R at each number of doses, and the number that the later part needs."""
        order = evidence_of(self.plan).order
        listed = order[self.seen[order]]

        def enough(count: int) -> bool:
            dose = self._carried(self._top(listed, count))
            rates = self.later.rates(dose)
            r = self.later.r(dose)
            return self.later.ratio_to_target(rates, r, self.question.target) <= WITNESSED

        needed = None
        if self.question.budget is None:
            needed = bisect_left(range(len(listed) + 1), True, key=enough)
            needed = needed if needed <= len(listed) else None
        most = min(len(listed), max(3 * result.vaccinated, int(1.2 * (needed or 0)), 10))
        points = []
        for count in np.unique(np.linspace(0, most, _POINTS).round().astype(np.int64)).tolist():
            dose = self._top(listed, count)
            later = self.later.r(self._carried(dose))
            points.append(BacktestPoint(count, self.earlier.r(dose), later))
        seconds = {"read": 0.0, "solve": self.clock.elapsed()}
        return replace(result, doses_needed=needed, points=tuple(points), seconds=seconds)

    def _asked_of(self, part: Scenario) -> Question:
        if (start := self.question.start) is None:
            return self.question
        if start.named is None:
            return replace(self.question, start=start.among(part.network.people))
        return replace(self.question, start=start_among(start, self.whole.roster, part.roster))

    def _carried(self, dose: Floats) -> Floats:
        """Doses for the earlier part's people, among those of the later part."""
        return np.append(dose, 0.0)[self.earlier_places]

    def _top(self, listed: Ints, count: int) -> Floats:
        return members(len(self.seen), listed[:count]).astype(np.float64)

    def _rivals(self) -> dict[str, list[Floats]]:
        from vaxnet.dynamics.ensemble import random_doses

        cost = self.earlier.cost
        plan = self.plan
        ranked = by_degree(self.earlier.contacts, self.seen)
        count = int(np.searchsorted(np.cumsum(cost[ranked]), plan.cost * (1 + SAME_COST), "right"))
        random = np.random.default_rng((self.question.start or Start()).seed)
        draws = range(_DRAWS if self.later.matrix.work < 1_000_000 else _DRAWS // 4)
        asked = self._asked_of(self.later)
        knowing = replace(asked, budget=plan.cost, method="auto", bounded=False)
        drawn = (random_doses(cost, self.seen, plan.dose, random) for _ in draws)
        return {
            "degree": [self._carried(self._top(ranked, count))],
            "random": list(map(self._carried, drawn)),
            "hindsight": [plan_people(self.later, knowing, Resources(self.clock)).dose],
        }

    def _outlooks(self, part: Scenario, tried: list[list[Floats]]) -> list[Outlook]:
        if (start := self._asked_of(part).start) is None or not part.disease.caught_once:
            return [{} for _ in tried]
        from vaxnet.dynamics.estimates import JUDGING, sampling

        with sampling(part, start) as sampler:
            return [sample.outlook for sample in sampler.samples(tried, JUDGING, Clock())]

    def _scaling(self) -> str:
        if (scale := self.whole.scale) is None:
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


def _part(whole: Scenario, network: Network, name: str) -> Scenario:
    people = whole.roster.find(graph_of(network).roster.labels)
    columns = None if whole.columns is None else whole.columns[people]
    part = Scenario(network, whole.situation.part(people), columns, None, whole.doubts, whole.scale)
    try:
        return rescaled(part, [])
    except InputError as fault:
        raise InputError(f"In the log's {name} part: {fault}", parameter=fault.parameter) from None


def _means(outlook: Outlook) -> tuple[float | None, float | None]:
    return (outlook[INFECTIONS.name].mean, outlook[HARM.name].mean) if outlook else (None, None)


def brief_backtest(
    scenario: Scenario, question: Question, clock: Clock, *, curve: bool = False
) -> Backtest | str:
    """For a plan on a whole log, with each part as infectious as the whole; or why there is none.

    It costs two scalings and a search with no bound, each on half of the records. That is less than
    twice the plan's own reading, scaling and search, so only a time limit leaves no room for it.
    """
    if clock.rang or clock.elapsed() > clock.limit / 2:
        return "For lack of time, it was left out. Run vaxnet backtest."
    start = question.start if question.aim.estimated else None
    question = replace(question, bounded=False, exact=False, start=start)
    try:
        scaled = replace(scenario, scale=Scale("r0", scenario.r0 or 0.0))
        rehearsal = Rehearsal(scaled, question, clock, None)
    except InputError as fault:
        return str(fault)
    if rehearsal.plan.status == "unreachable":
        return "Half of the log gives no plan."
    result = rehearsal.result(rivals=False)
    return rehearsal.down_the_list(result) if curve else result
