"""What each estimated aim comes to under some doses, by paired runs on any executor."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from vaxnet.cluster.tasks import Runner, sharing
from vaxnet.dynamics.contagion import Contagion, contagion_of, final_sizes, keys_for
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import counted_aims
from vaxnet.model.estimates import Estimate, Outlook
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Situation
from vaxnet.runtime import Clock, Stop

# What runs are for. Those for one purpose are independent of all others.
SEARCHING, CHOOSING, JUDGING, VERIFYING, _PILOT = range(2, 7)
RUN_WORK = 4  # What a run costs besides its cases, counted in cases.
CASE_OPERATIONS = 600  # Roughly, for a time limit.
BATCHES = 32
_MOST_RUNS = 1_250  # A batch.
_LEAST_EFFORT = 0.01  # Whatever the time limit: fewer runs could give a standard error of 0.
_CHUNK = 2_000_000  # People times runs, between returns to Python.


@dataclass(frozen=True)
class Sample:
    """By the name of each aim, the `means` of independent batches of `runs` in all."""

    means: dict[str, Floats]
    runs: int

    def estimate(self, aim: str) -> Estimate:
        means = self.means[aim]
        return Estimate(float(means.mean()), float(means.std(ddof=1)) / math.sqrt(BATCHES))

    @property
    def outlook(self) -> Outlook:
        return {aim: self.estimate(aim) for aim in self.means}

    def excess_over(self, other: "Sample", aim: str) -> tuple[float, float]:
        """With its standard error. Batches share their random numbers, so most noise cancels."""
        excess = self.means[aim] - other.means[aim]
        return float(excess.mean()), float(excess.std(ddof=1)) / math.sqrt(BATCHES)


@dataclass(frozen=True, eq=False)
class World:
    """What every worker holds. `weights` are those of the `aims`, as `final_sizes` takes them."""

    net: Contagion
    situation: Situation
    aims: list[str]
    weights: Floats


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

    def samples(
        self, rules: Sequence[Sequence[Floats]], purpose: int, clock: Clock, effort: float = 1.0
    ) -> list[Sample]:
        """For each rule: a list of doses that its batches take in turn.

        Each gets as many runs as fit `effort` times the usual work, by a pilot of its own.
        """
        usual = self.work * len(rules) * CASE_OPERATIONS
        effort = max(clock.affordable(effort * usual) / usual, effort * _LEAST_EFFORT)
        work = effort * self.work / BATCHES
        counts = self.run(_pilot, [(rule[0], self.start.seed, work) for rule in rules], None)
        tasks = [
            (rule[batch % len(rule)], self.start.seed, (purpose, batch), runs, self.stop)
            for rule, runs in zip(rules, counts, strict=True)
            for batch in range(BATCHES)
        ]
        done = np.reshape(self.run(_batch, tasks, None), (len(rules), BATCHES, -1))
        means = (dict(zip(self.world.aims, batches.T, strict=True)) for batches in done)
        return [Sample(each, runs * BATCHES) for each, runs in zip(means, counts, strict=True)]


@contextmanager
def sampling(scenario: Scenario, start: Start, executor: Any = None) -> Iterator[Sampler]:
    aims = counted_aims()
    weights = np.stack([np.column_stack(aim.weights(scenario.situation)) for aim in aims], axis=1)
    net = contagion_of(scenario, start)
    world = World(net, scenario.situation, [aim.name for aim in aims], weights)
    with sharing(world, executor) as run, Stop() as stop:
        yield Sampler(world, start, run, stop)


def _pilot(world: World, task: tuple[Floats, int, float]) -> int:
    """How many runs a batch can afford: a power of two, so that like rules get equal counts."""
    dose, seed, work = task
    doses = world.situation.protection(dose)
    cases, runs = 0.0, 0
    while runs == 0 or (cases < work and runs < _MOST_RUNS):
        keys = keys_for(seed, (_PILOT, runs), 1 + runs // 2)
        sizes = final_sizes(world.net, doses, world.weights, keys)[:, 0]
        cases += sizes.sum() + len(keys) * (world.net.cases + RUN_WORK)
        runs += len(keys)
    return int(min(2 ** max(0, round(math.log2(max(work, 1) * runs / cases))), _MOST_RUNS))


def _batch(world: World, task: tuple[Floats, int, tuple[int, ...], int, Stop]) -> Floats:
    """Each aim's mean."""
    dose, seed, purpose, runs, stop = task
    doses = world.situation.protection(dose)
    keys = keys_for(seed, purpose, runs)
    size = 8 + _CHUNK // len(dose)
    chunks = []
    for first in range(0, runs, size):
        stop.check()
        chunks.append(final_sizes(world.net, doses, world.weights, keys[first : first + size]))
    return np.asarray(np.concatenate(chunks)[:, 1:].mean(axis=0))
