"""Expected infections and harm under some doses, by paired runs on any executor."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from vaxnet.cluster.tasks import Runner, sharing
from vaxnet.dynamics.contagion import Contagion, contagion_of, final_sizes, keys_for
from vaxnet.linalg.kernel import Floats
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Situation
from vaxnet.runtime import Clock, Stop

# What runs are for. Those for one purpose are independent of all others.
SEARCHING, CHOOSING, JUDGING, VERIFYING, _PILOT = range(2, 7)
RUN_WORK = 4  # What a run costs besides its cases, counted in cases.
CASE_OPERATIONS = 600  # Roughly, for a time limit.
_BATCHES = 32
_MOST_RUNS = 1_250  # A batch.
_CHUNK = 2_000_000  # People times runs, between returns to Python.


@dataclass(frozen=True)
class Estimate:
    """The means of independent batches of runs."""

    batches: Floats

    @property
    def mean(self) -> float:
        return float(self.batches.mean())

    @property
    def error(self) -> float:
        """The standard error of the mean."""
        return float(self.batches.std(ddof=1)) / math.sqrt(len(self.batches))

    def __sub__(self, other: "Estimate") -> "Estimate":
        """Batches with one number share their random numbers, so most of the noise cancels."""
        return Estimate(self.batches - other.batches)


@dataclass(frozen=True)
class Expected:
    infections: Estimate
    harm: Estimate

    def of(self, aim: str) -> Estimate:
        return self.harm if aim == "harm" else self.infections

    def figures(self, suffix: str = "") -> dict[str, float]:
        """By their JSON keys."""
        return {
            f"expected_{name}{suffix}{key}": value
            for name, estimate in vars(self).items()
            for key, value in (("", estimate.mean), ("_error", estimate.error))
        }


@dataclass(frozen=True, eq=False)
class World:
    """What every worker holds."""

    net: Contagion
    situation: Situation


@dataclass(frozen=True)
class Sampler:
    """Workers that hold one scenario's outbreaks. Tasks do not depend on how many there are."""

    world: World
    start: Start
    run: Runner
    stop: Stop

    @property
    def work(self) -> float:
        """The cases to simulate for a plan's figures."""
        return 180_000 * math.pow(len(self.world.situation), 0.35)

    def expected(
        self, rules: Sequence[Sequence[Floats]], purpose: int, clock: Clock, effort: float = 1.0
    ) -> list[Expected]:
        """For each rule: a list of doses that its batches take in turn.

        Each gets as many runs as fit `effort` times the usual work, by a pilot of its own.
        """
        affordable = clock.affordable(effort * self.work * len(rules) * CASE_OPERATIONS)
        work = affordable / CASE_OPERATIONS / len(rules) / _BATCHES
        pilots = self.run(_pilot, [(rule[0], self.start.seed, work) for rule in rules], None)
        tasks = [
            (rule[batch % len(rule)], self.start.seed, (purpose, batch), runs, self.stop)
            for rule, runs in zip(rules, pilots, strict=True)
            for batch in range(_BATCHES)
        ]
        means = np.reshape(self.run(_batch, tasks, None), (len(rules), _BATCHES, 2))
        return [Expected(*map(Estimate, rule.T)) for rule in means]


@contextmanager
def sampling(scenario: Scenario, start: Start, executor: Any = None) -> Iterator[Sampler]:
    people = scenario.situation
    rates, pool = (
        (people.disease.infection_rate, people.disease.recovery_rate),
        start.pool(len(people)),
    )
    world = World(contagion_of(scenario.contacts, *rates, pool, start.cases), people)
    with sharing(world, executor) as run, Stop() as stop:
        yield Sampler(world, start, run, stop)


def _pilot(world: World, task: tuple[Floats, int, float]) -> int:
    """How many runs a batch can afford: a power of two, so that like rules get equal counts."""
    dose, seed, work = task
    doses, cases, runs = world.situation.protection(dose), 0.0, 0
    while runs == 0 or (cases < work and runs < _MOST_RUNS):
        keys = keys_for(seed, (_PILOT, runs), 1 + runs // 2)
        sizes = final_sizes(
            world.net,
            doses,
            world.situation.population.severity,
            world.situation.measure.effect.illness,
            keys,
        )[0]
        cases, runs = (
            cases + sizes.sum() + len(keys) * (world.net.cases + RUN_WORK),
            runs + len(keys),
        )
    return int(min(2 ** max(0, round(math.log2(max(work, 1) * runs / cases))), _MOST_RUNS))


def _batch(world: World, task: tuple[Floats, int, tuple[int, ...], int, Stop]) -> Floats:
    dose, seed, purpose, runs, stop = task
    doses, keys = world.situation.protection(dose), keys_for(seed, purpose, runs)
    totals, size = np.zeros(2), 8 + _CHUNK // len(dose)
    for first in range(0, runs, size):
        stop.check()
        found = final_sizes(
            world.net,
            doses,
            world.situation.population.severity,
            world.situation.measure.effect.illness,
            keys[first : first + size],
        )
        totals += np.sum(found, axis=1)
    return totals / runs
