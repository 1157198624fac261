"""`backtest`: plan on a log's earlier records, and judge the plan on its later ones."""

import time
from bisect import bisect_left
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.api.planning import answer
from vaxnet.api.questions import checked, misfits
from vaxnet.certify.tolerances import WITNESSED
from vaxnet.errors import Doubt, InputError, counted, doubts
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.intake.rates import rescaled
from vaxnet.io.contacts.logs import Halves, split_log
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question, Target
from vaxnet.model.scenario import Scale, Scenario
from vaxnet.runtime import Clock, using_threads
from vaxnet.solve.whole import rules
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


@dataclass(frozen=True, eq=False)
class Backtest:
    """An estimate of what a plan achieves on contacts that it has not seen. It proves nothing.

    `plan` was made on the records before `split`. `r_planned` is its R on those, and `r_later` on
    the rest. `doses_needed` go down its list until the later part meets the target; it is None if
    the list runs out, or there is no target. `newcomers` appear only later. `baselines` spend the
    same by degree, at random, and with hindsight; "none" spends nothing.
    """

    split: float | str
    plan: Plan
    r_planned: float
    r_later: float
    infections_planned: float | None
    infections_later: float | None
    harm_planned: float | None
    harm_later: float | None
    doses_needed: int | None
    newcomers: int
    baselines: Mapping[str, Judgement]
    points: tuple[BacktestPoint, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    seconds: Mapping[str, float]

    @property
    def vaccinated(self) -> int:
        return len(self.plan.vaccinated)

    def summary(self) -> dict[str, Any]:
        """What the command prints as JSON."""
        if self.plan.status == "unreachable":
            return {"split": self.split, **self.plan.summary()}
        names = "split vaccinated r_planned r_later infections_planned infections_later"
        names += " harm_planned harm_later"
        return {
            **{name: getattr(self, name) for name in (*names.split(), "doses_needed", "newcomers")},
            "cost": self.plan.cost,
            "baselines": {name: asdict(other) for name, other in self.baselines.items()},
            "points": list(map(asdict, self.points)),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "seconds": dict(self.seconds),
        }

    def to_polars(self) -> pl.DataFrame:
        return pl.DataFrame(list(map(asdict, self.points)))


def backtest(
    problem: Problem,
    *,
    split: Any = None,
    target_r: float | None = None,
    decay: float | None = None,
    budget: float | None = None,
    fractional: bool = False,
    method: str = "auto",
    minimize: str = "r",
    initial: float | None = None,
    first_cases: Iterable[Hashable] | Hashable | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
) -> Backtest:
    """Plan on a log's earlier records, and judge the plan on the rest.

    If the problem has an `r0` or an `attack_rate`, each part is scaled to it.

    Parameters:
        problem: A `Problem` whose contacts have times.
        split: A time as the log writes them. By default it halves the records.
        target_r, decay, budget, minimize, fractional, method, time_limit, threads: As in `plan`.
        initial, first_cases, seed: Under SIR and SEIR, how outbreaks begin, as in `simulate`.

    Example:
        >>> log = pl.DataFrame({"time": [1, 1, 2, 2], "from": [*"aaab"], "to": [*"bcbc"]})
        >>> result = vaxnet.backtest(vaxnet.Problem(log, r0=2), split=2)
        >>> result.plan.vaccinated, result.r_planned < 1 < result.r_later
        (('a',), True)
    """
    scenario, clock = scenario_of(problem), Clock(time_limit)
    question = Question(Target.of(target_r, decay, budget), budget, fractional, method)
    question = checked(scenario, question, minimize, initial, first_cases, seed)
    with using_threads(threads):
        found = judged(scenario, question, clock, split)
    unused = (
        () if scenario.disease.caught_once else misfits(scenario, question, initial, first_cases)
    )
    return replace(found, warnings=found.warnings + unused)


def judged(
    scenario: Scenario, question: Question, clock: Clock, split: Any = None, *, rivals: bool = True
) -> Backtest:
    started = time.perf_counter()
    halves, earlier, later = parts(scenario, split)
    with clock.share(0.5):
        plan = answer(earlier, replace(question, bounded=rivals), clock)
    seen = (earlier.network.degrees > 0) & (earlier.situation.population.eligible)
    order = evidence_of(plan).order
    listed, nothing = order[seen[order]], np.zeros(len(seen))
    newcomers = int(np.sum((later.network.degrees > 0) & (earlier.network.degrees == 0)))
    notes = [*halves.notes, *_scaling(scenario, earlier, later), *plan.notes]
    tried = {"plan": [plan.dose], "none": [nothing]}
    if rivals and plan.status != "unreachable":
        tried |= _rivals(earlier, later, plan, seen, question, clock)
    found = dict(zip(tried, _judgements(later, list(tried.values()), question), strict=True))
    [planned] = _judgements(earlier, [[plan.dose]], question)
    if "hindsight" in found:  # With hindsight, one could also have chosen any of the others.
        best = min(
            ("hindsight", "plan", "degree"),
            key=lambda name: getattr(found[name], f"{question.aim.name}_later"),
        )
        found["hindsight"] = found[best]
    own = found.pop("plan")
    needed = None if question.budget is not None else _needed(later, listed, question.target)
    most = min(len(listed), max(3 * evidence_of(plan).doses_given, int(1.2 * (needed or 0)), 10))
    counts = np.unique(np.linspace(0, most, _POINTS).round().astype(np.int64)).tolist()
    return Backtest(
        split=halves.split,
        plan=plan,
        r_planned=plan.r_after,
        r_later=own.r_later,
        infections_planned=planned.infections_later,
        harm_planned=planned.harm_later,
        harm_later=own.harm_later,
        infections_later=own.infections_later,
        doses_needed=needed,
        newcomers=newcomers,
        baselines=found,
        points=tuple(
            BacktestPoint(
                count, *(_r(part, _top(part, listed, count)) for part in (earlier, later))
            )
            for count in counts
        ),
        notes=tuple(notes),
        warnings=scenario.warnings + doubts(notes),
        seconds={"read": 0.0, "solve": time.perf_counter() - started},
    )


def parts(scenario: Scenario, split: Any) -> tuple[Halves, Scenario, Scenario]:
    """The scenario on each side of the split."""
    halves = split_log(scenario.network, split)
    found = []
    for name, network in (("earlier", halves.earlier), ("later", halves.later)):
        try:
            found.append(rescaled(replace(scenario, network=network, r0=None), []))
        except InputError as fault:
            raise InputError(f"In the log's {name} part: {fault}") from None
    return halves, found[0], found[1]


def at_own_r0(scenario: Scenario) -> Scenario:
    """For judging a plan for the whole log: each part is to be as infectious as the whole."""
    return replace(scenario, scale=Scale("r0", scenario.r0 or 0.0))


def brief_backtest(scenario: Scenario, question: Question, clock: Clock) -> str:
    """The sentence that a plan for a timed log carries.

    It costs two scalings and a search with no bound, each on half of the records. That is less than
    twice the plan's own reading, scaling and search, so only a time limit leaves no room for it.
    """
    if clock.rang or clock.elapsed() > clock.limit / 2:
        return "For lack of time, the plan was not tried on unseen records. Run vaxnet backtest."
    try:
        halves, earlier, later = parts(at_own_r0(scenario), None)
        plan = answer(earlier, replace(question, bounded=False, exact=False), clock)
    except InputError as fault:
        return f"The plan could not be tried on unseen records. {fault}"
    if plan.status == "unreachable":
        return "The plan could not be tried on unseen records: half of the log gives no plan."
    opening = (
        f"An estimate, not a proof: planned in this way on the records before {halves.split}, "
        f"{counted(evidence_of(plan).doses_given, 'dose')}"
    )
    if (aim := question.aim.name) != "r":
        given, without = (
            getattr(each, f"{aim}_later")
            for each in _judgements(later, [[plan.dose], [0 * plan.dose]], question)
        )
        return (
            f"{opening} cut the {aim} on the later records from {without:.3g} to {given:.3g}, "
            f"against {getattr(plan, f'expected_{aim}_without'):.3g} to "
            f"{getattr(plan, f'expected_{aim}'):.3g} as planned. vaxnet backtest says more."
        )
    return (
        f"{opening} left R at {_r(later, plan.dose):.3g} on "
        f"the later records, against {plan.r_after:.3g} as planned and {later.r_before:.3g} with "
        "none. vaxnet backtest says more."
    )


def _scaling(scenario: Scenario, earlier: Scenario, later: Scenario) -> list[str]:
    if scenario.scale is not None:
        name, value = scenario.scale
        return [
            f"Each part was scaled to {'R0' if name == 'r0' else 'an attack rate of'} {value:.4g}."
        ]
    return [
        Doubt(
            "The rates were used as given, and a part holds less contact than the whole log: R0 "
            f"is {earlier.r0:.3g} and {later.r0:.3g} on the parts, and {scenario.r0:.3g} on the "
            f"whole. To judge like with like, give {option('r0')}."
        )
    ]


def _rivals(
    earlier: Scenario, later: Scenario, plan: Plan, seen: Mask, question: Question, clock: Clock
) -> dict[str, list[Floats]]:
    """Other ways to spend what the plan spends. The random one has several draws."""
    from vaxnet.dynamics.ensemble import random_doses

    situation = earlier.situation
    ranked = rules.by_degree(earlier.contacts, seen)
    count = np.searchsorted(
        np.cumsum(situation.measure.cost[ranked]), plan.cost * (1 + 1e-12), "right"
    )
    random = np.random.default_rng(question.start.seed if question.start else 0)
    draws = _DRAWS if later.matrix.work < 1_000_000 else _DRAWS // 4
    knowing = replace(question, target=Target(), budget=plan.cost, method="auto", bounded=False)
    return {
        "degree": [_top(earlier, ranked, int(count))],
        "random": [
            random_doses(situation.measure.cost, seen, plan.dose, random) for _ in range(draws)
        ],
        "hindsight": [answer(later, knowing, clock).dose],
    }


def _top(part: Scenario, listed: Ints, count: int) -> Floats:
    return rules.members(part.network.people, listed[:count]).astype(np.float64)


def _r(part: Scenario, dose: Floats) -> float:
    if not dose.any():
        return part.r_before
    return part.reproduction_number(part.situation.effective_rates(dose))


def _judgements(part: Scenario, tried: list[list[Floats]], question: Question) -> list[Judgement]:
    radii = [float(np.mean([_r(part, dose) for dose in doses])) for doses in tried]
    if not part.situation.disease.caught_once or question.start is None:
        return list(map(Judgement, radii))
    from vaxnet.dynamics.estimates import JUDGING, sampling

    with sampling(part, question.start) as sampler:
        found = sampler.samples(tried, JUDGING, Clock())
    return [
        Judgement(r, e.estimate("infections").mean, e.estimate("harm").mean)
        for r, e in zip(radii, found, strict=True)
    ]


def _needed(later: Scenario, listed: Ints, target: Target) -> int | None:
    def enough(count: int) -> bool:
        dose = _top(later, listed, count)
        rates = later.situation.effective_rates(dose)
        return later.ratio_to_target(rates, _r(later, dose), target) <= WITNESSED

    found = bisect_left(range(len(listed) + 1), True, key=enough)
    return found if found <= len(listed) else None
