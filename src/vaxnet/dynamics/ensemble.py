"""Many stochastic runs, in batches whose seeds do not depend on who runs them."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from vaxnet.cluster.tasks import run_tasks
from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.dynamics.stochastic import Runs, Simulator
from vaxnet.linalg.kernel import Floats
from vaxnet.model.population import ELIGIBLE, Population
from vaxnet.runtime import Progress, Stop

Arm = Literal["plan", "none", "random"]
_BATCHES = 32
_LARGEST_BATCH = 100


@dataclass(frozen=True, eq=False)
class Trial:
    """An outbreak under a plan's doses, under none, or under the same spend at random."""

    outbreak: Outbreak
    population: Population
    dose: Floats
    seed: int

    def generator(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def doses(self, arm: Arm, batch: int) -> Floats:
        """The random arm draws anew for each batch."""
        if arm != "random":
            return self.dose * (arm == "plan")
        random, cost, given = (
            self.generator(1, batch),
            self.population.cost,
            self.dose[self.dose > 0],
        )
        people = random.permutation(np.flatnonzero(self.population.status == ELIGIBLE))
        sizes = (
            np.resize(random.permutation(given), len(people))
            if len(given)
            else np.zeros(len(people))
        )
        spend = float(self.dose @ cost) * (1 + 1e-12)
        spent = np.cumsum(sizes * cost[people])
        count = int(np.searchsorted(spent, spend, side="right"))
        dose = np.zeros(len(cost))
        dose[people[:count]] = sizes[:count]
        left = spend - float(dose @ cost)
        if count < len(people) and np.any(given < 1) and left > 1e-9 * spend:
            dose[people[count]] = left / cost[people[count]]
        while np.all(given == 1) and len(
            rest := people[(dose[people] == 0) & (cost[people] <= left)]
        ):
            taken = rest[: max(1, np.searchsorted(np.cumsum(cost[rest]), left, side="right"))]
            dose[taken], left = 1, left - float(cost[taken].sum())
        return dose if len(given) else dose * 0

    def under(self, arm: Arm, batch: int = 0) -> Outbreak:
        return replace(self.outbreak, protection=self.population.protection(self.doses(arm, batch)))


def _run_batch(trial: Trial, task: tuple[Arm, int, int, Stop]) -> Runs:
    arm, batch, count, stop = task
    return Simulator(trial.under(arm, batch)).runs(count, trial.generator(0, batch), stop)


def run_ensembles(
    trial: Trial, arms: list[Arm], runs: int, executor: Any, progress: Progress | None
) -> list[Runs]:
    size = min(-(-runs // _BATCHES), _LARGEST_BATCH)
    counts = [min(size, runs - first) for first in range(0, runs, size)]
    with Stop() as stop:
        tasks = [(arm, batch, count, stop) for arm in arms for batch, count in enumerate(counts)]
        done = run_tasks(_run_batch, trial, tasks, executor, progress)
    groups = (done[first : first + len(counts)] for first in range(0, len(done), len(counts)))
    return [
        Runs(
            *(
                np.concatenate(parts)
                for parts in zip(*(vars(runs).values() for runs in group), strict=True)
            )
        )
        for group in groups
    ]
