"""What each estimated aim comes to under some doses, by paired runs on any executor."""

import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from vaxnet.cluster.tasks import Runner, sharing
from vaxnet.dynamics.contagion import TO_THE_END, Contagion, Cutoff, contagion_of
from vaxnet.dynamics.courses import final_sizes, timed_sizes
from vaxnet.dynamics.gates import Gates, gates_of
from vaxnet.dynamics.streams import keys_for, many_keys
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import RISK, counted_aims
from vaxnet.model.calendar import Doses, dose_in
from vaxnet.model.estimates import Estimate, Outlook
from vaxnet.model.question import Question, Start
from vaxnet.model.ranges import WORST
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Protection, Situation
from vaxnet.runtime import Clock, Stop

# What runs are for. Those for one purpose are independent of all others.
SEARCHING, CHOOSING, JUDGING, VERIFYING, _PILOT = range(2, 7)
CONFIRMING = 16  # And on, for each further look.
RUN_WORK = 4  # What a run costs besides its cases, counted in cases.
CASE_OPERATIONS = 600  # Roughly, for a time limit.
BATCHES = 32
_FEWEST_BATCHES = 8  # For a figure that is reported.
_PACE_CASES = 5_000
USUAL_ARCS = 3.0  # Open, out of a case. One with more costs as much as several.
_CACHED_CASES = 10_000  # In a larger outbreak, the heap and the records outgrow the cache.
_ALIKE = 0.97  # The least of some outbreaks, as a share of the largest.
_TAKEN_OFF = 200  # Cases.
_MOST_RUNS = 1_250  # A batch, unless runs are cut off.
_RISK_WORK = 600_000  # Those do not grow with the network, and a small chance needs many.
_LEAST_EFFORT = 0.01  # Whatever the time limit: fewer runs could give a standard error of 0.
_CHUNK = 2_000_000  # People times runs, between returns to Python.


@dataclass(frozen=True)
class Sample:
    """By the name of each aim, the `means` of independent batches of `runs` in all."""

    means: dict[str, Floats]
    runs: int

    def estimate(self, aim: str) -> Estimate:
        means = self.means[aim]
        return Estimate(float(means.mean()), float(means.std(ddof=1)) / math.sqrt(len(means)))

    @property
    def outlook(self) -> Outlook:
        return {aim: self.estimate(aim) for aim in self.means}

    def excess_over(self, other: "Sample", aim: str) -> tuple[float, float]:
        """With its standard error. Batches share their random numbers, so most noise cancels."""
        excess = self.means[aim] - other.means[aim]
        return float(excess.mean()), float(excess.std(ddof=1)) / math.sqrt(len(excess))


@dataclass(frozen=True, eq=False)
class World:
    """What every worker holds. `weights` are those of the `aims`, as `final_sizes` takes them.

    For a risk, which is then the only aim, runs are cut off once they are `large`.
    With `gates`, a dose is the restriction of a unit.
    """

    net: Contagion
    situation: Situation
    aims: list[str]
    weights: Floats
    large: int | None = None
    gates: Gates | None = None

    def under(self, doses: Doses) -> tuple["World", Protection]:
        """The world that some doses make, and whom they protect in it."""
        if self.gates:
            net = self.net._replace(kept=self.gates.kept_under(dose_in(doses)))
            return replace(self, net=net), self.situation.protection(np.zeros(len(self.situation)))
        situation = self.situation.under(doses)
        if situation is self.situation:
            return self, situation.protection(doses)
        return replace(self, weights=_weights(situation, self.large)), situation.protection(doses)

    def spent(self, doses: Doses) -> float:
        cost = self.gates.cost if self.gates else self.situation.under(doses).measure.cost
        return float(dose_in(doses) @ np.where(dose_in(doses) > 0, cost, 0.0))

    def runs(
        self, doses: Protection, seed: int, purpose: tuple[int, ...], count: int, stop: Stop
    ) -> Floats:
        """A row a run: its infections, and then what it comes to by each aim."""
        keys = (many_keys if self.large else keys_for)(seed, purpose, count)
        cutoff = Cutoff(cases=self.large) if self.large else TO_THE_END
        size = 8 + _CHUNK // min(len(self.situation), cutoff.cases)
        chunks = []
        for first in range(0, count, size):
            stop.check()
            chunks.append(
                final_sizes(self.net, doses, self.weights, keys[first : first + size], cutoff)
            )
        totals = np.concatenate(chunks)
        return np.column_stack((totals, totals >= self.large)) if self.large else totals


class Pace(NamedTuple):
    """Where time matters: the `cases` of a run with no doses, and each one's relative `price`."""

    cases: float = 0.0
    price: float = 1.0


@dataclass(frozen=True)
class Sampler:
    """Workers that hold one scenario's outbreaks. Tasks do not depend on how many there are."""

    world: World
    start: Start
    run: Runner
    stop: Stop
    pace: Pace

    @property
    def work(self) -> float:
        """The cases of the usual price to simulate for a plan's figures."""
        return 180_000 * math.pow(len(self.world.situation), 0.35)

    def affords(self, work: float) -> float:
        """The runs that some work pays for, where that is known."""
        return work / (self.pace.cases * self.pace.price) if self.pace.cases else math.inf

    def samples(
        self,
        rules: Sequence[Sequence[Doses]],
        purpose: int,
        clock: Clock,
        effort: float = 1.0,
        most: int = BATCHES,
    ) -> list[Sample]:
        """For each rule: a list of doses that its batches take in turn.

        Each gets as many runs as fit `effort` times the usual work, by a pilot of its own.
        Outbreaks so large that this is not one a batch get fewer than the `most` batches, since
        they are much alike.
        """
        each = self.work if self.world.large is None else _RISK_WORK * self.world.large**0.5
        usual = each * len(rules) * CASE_OPERATIONS
        fewest = _FEWEST_BATCHES if effort >= 1 else 2
        effort = max(clock.affordable(effort * usual) / usual, effort * _LEAST_EFFORT)
        batches = int(min(max(self.affords(effort * each), fewest), most))
        work = effort * each / self.pace.price / most
        pilots = [(rule[0], self.start.seed, work) for rule in rules]
        counts = self.run(_pilot, pilots, None) if batches == most else [1] * len(rules)
        tasks = [
            (rule[batch % len(rule)], self.start.seed, (purpose, batch), runs, self.stop)
            for rule, runs in zip(rules, counts, strict=True)
            for batch in range(batches)
        ]
        done = np.reshape(self.run(_batch, tasks, None), (len(rules), batches, -1))
        means = (dict(zip(self.world.aims, own.T, strict=True)) for own in done)
        return [Sample(own, runs * batches) for own, runs in zip(means, counts, strict=True)]


@contextmanager
def sampling(
    scenario: Scenario, start: Start, executor: Any = None, large: int | None = None
) -> Iterator[Sampler]:
    """For every aim that adds up infections, or else for the risk of a `large` outbreak.

    With ranges, the first are means over those, and the risk is that of their worst corner.
    """
    scenario = scenario.at(WORST) if large else scenario
    names = [aim.name for aim in ([RISK] if large else counted_aims())]
    situation, net = scenario.situation, contagion_of(scenario, start)
    world = World(net, situation, names, _weights(situation, large), large, gates_of(scenario))
    with sharing(world, executor) as run, Stop() as stop:
        timed = scenario.timeline or scenario.situation.on_calendar
        pace = run(_pace, [start.seed], None)[0] if timed else Pace()
        yield Sampler(world, start, run, stop, pace)


def _weights(situation: Situation, large: int | None) -> Floats:
    aims = [] if large else counted_aims()
    weights = np.empty((len(situation), len(aims), 2))
    for place, aim in enumerate(aims):
        weights[:, place] = np.column_stack(aim.weights(situation))
    return weights


def sampling_for(
    scenario: Scenario, question: Question, executor: Any = None
) -> AbstractContextManager[Sampler]:
    assert question.start is not None
    large = question.large if question.aim is RISK else None
    return sampling(scenario, question.start, executor, large)


def confirming_effort(risk: float | None) -> float:
    """The lower a target risk, the more runs it takes to tell it from one a little higher."""
    return 1.0 if risk is None else float(np.clip(0.1 / risk, 2, 30))


def _pace(world: World, seed: int) -> Pace:
    nobody = Protection.of_nobody(len(world.situation))
    cutoff = Cutoff(cases=world.large) if world.large else TO_THE_END
    cases = opened = runs = 0
    while cases < _PACE_CASES:
        keys = keys_for(seed, (_PILOT, runs), 1 + runs)
        sizes, arcs = timed_sizes(world.net, nobody, world.weights, keys, cutoff)
        cases += int(sizes[:, 0].sum()) + len(keys) * (world.net.cases + RUN_WORK)
        opened += arcs
        runs += len(keys)
    beyond_cache = max(1.0, cases / runs / _CACHED_CASES) ** 0.3
    return Pace(cases / runs, max(1.0, opened / cases / USUAL_ARCS) * beyond_cache)


def _pilot(world: World, task: tuple[Doses, int, float]) -> int:
    """How many runs a batch can afford: a power of two, so that like rules get equal counts.

    One is enough where large outbreaks are all alike, and none of many dies out early.
    """
    dose, seed, work = task
    world, doses = world.under(dose)
    most = math.inf if world.large else _MOST_RUNS
    cases, runs = 0.0, 0
    least, largest = math.inf, 0.0
    while runs == 0 or (cases < work and runs < _MOST_RUNS):
        count = 1 + runs // 2 + (200 if world.large else 0)
        sizes = world.runs(doses, seed, (_PILOT, runs), count, Stop())[:, 0]
        cases += sizes.sum() + count * (world.net.cases + RUN_WORK)
        runs += count
        least, largest = min(least, sizes.min()), max(largest, sizes.max())
    if runs >= 4 and not world.large and least > max(_ALIKE * largest, _CACHED_CASES):
        brief = replace(world, large=_TAKEN_OFF).runs(doses, seed, (_PILOT, runs), 500, Stop())
        if brief[:, 0].min() >= _TAKEN_OFF:
            return 1
    return int(min(2 ** max(0, round(math.log2(max(work, 1) * runs / cases))), most))


def _batch(world: World, task: tuple[Doses, int, tuple[int, ...], int, Stop]) -> Floats:
    """Each aim's mean."""
    world, doses = world.under(task[0])
    return np.asarray(world.runs(doses, *task[1:])[:, 1:].mean(axis=0))
