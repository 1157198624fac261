"""Many stochastic runs, in batches whose seeds do not depend on who runs them."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from vaxnet.cluster.tasks import run_tasks
from vaxnet.dynamics.courses import Courses, run_courses
from vaxnet.dynamics.gates import Gates
from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.dynamics.stochastic import Runs, Simulator
from vaxnet.dynamics.streams import keys_for
from vaxnet.linalg.centrality import members
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.model.calendar import Doses, dose_in, in_time, in_turn, offered
from vaxnet.model.ranges import Place
from vaxnet.model.situation import Situation
from vaxnet.runtime import Progress, Stop

Arm = Literal["plan", "none", "random"]
_BATCHES = 32
_LARGEST_BATCH = 100


@dataclass(frozen=True, eq=False)
class Trial:
    """An outbreak under a plan's doses, under none, or under the same spend at random.

    With `gates` the plan is a restriction, of the units that are `closed`.
    """

    outbreak: Outbreak
    seed: int
    gates: Gates | None = None
    closed: Floats | None = None

    def generator(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def under(self, arm: Arm, batch: int = 0) -> Outbreak:
        """The random arm draws anew for each batch, and so does whatever SIS runs cannot draw."""
        outbreak = self.outbreak
        situation = outbreak.situation
        doses = outbreak.doses
        random = self.generator(1, batch)
        if self.gates and self.closed is not None:
            cost, closed = self.gates.cost, self.closed * (arm != "none")
            closed = units_at_random(cost, closed, random) if arm == "random" else closed
            outbreak = outbreak.restricted(self.gates, closed)
        elif arm == "none":
            doses = 0 * outbreak.dose
        elif arm == "random":
            doses = at_random(situation, outbreak.dose, outbreak.present, random)
            situation = situation.under(doses)
        if self.redrawn:
            random = self.generator(2, batch)
            situation = situation.at(Place(*random.random(2)))
            if situation.measure.by_lot:
                doses = (random.random(len(situation)) < dose_in(doses)).astype(np.float64)
        return replace(outbreak, situation=situation, doses=doses)

    @property
    def redrawn(self) -> bool:
        """Whether each run needs a batch of its own."""
        situation = self.outbreak.situation
        varies = situation.measure.by_lot or bool(situation.corners)
        return varies and not situation.disease.caught_once


def at_random(
    situation: Situation,
    like: Floats,
    present: Floats,
    random: np.random.Generator,
    among: Mask | None = None,
) -> Doses:
    """The spend of some doses, for people drawn at random who are still `present` at their turn."""
    cost = situation.measure.cost
    among = situation.population.worth_dosing if among is None else among
    if situation.measure.by_lot:
        return evenly(cost, among, float(like @ cost))
    calendar = situation.calendar
    if situation.menu and not situation.menu.is_plain:
        return _dealt(situation, like, random.permutation(np.flatnonzero(among)), present, random)
    if calendar.limited and np.isfinite(present).any():
        order = random.permutation(np.flatnonzero(among))
        order = in_time(calendar, order, cost, float(like @ cost) * (1 + 1e-12), present)
        return in_turn(calendar, members(len(cost), order).astype(np.float64), order)
    dose = random_doses(cost, among, like, random)
    return in_turn(calendar, dose, random.permutation(len(dose))) if calendar.limited else dose


def _dealt(
    situation: Situation, like: Floats, order: Ints, present: Floats, random: np.random.Generator
) -> Doses:
    """On a menu, as many of each measure as some doses have, for the first who may have it."""
    menu, calendar = situation.menu, situation.calendar
    assert menu is not None
    offer = np.zeros(len(like), np.int64)
    order = in_time(calendar, order, 0 * like, 0.0, present)
    for k in random.permutation(len(menu.products)):
        waiting = order[menu.allowed[k, order] & (offer[order] == 0)]
        offer[waiting[: round(menu.counts(like)[k])]] = k + 1
    return offered(in_turn(calendar, (offer > 0).astype(np.float64), order), offer)


def units_at_random(cost: Floats, like: Floats, random: np.random.Generator) -> Floats:
    possible = cost < np.inf
    return random_doses(np.where(possible, cost, 0.0), possible, like, random)


def evenly(cost: Floats, among: Mask, spend: float) -> Floats:
    """One chance of a dose for all."""
    return np.asarray(among * min(spend / (float(cost @ among) or 1.0), 1.0))


def random_doses(cost: Floats, among: Mask, like: Floats, random: np.random.Generator) -> Floats:
    """Doses of the same sizes and total cost as `like`, for people drawn at random."""
    given = like[like > 0]
    dose = np.zeros(len(cost))
    if len(given) == 0:
        return dose
    people = random.permutation(np.flatnonzero(among))
    sizes = np.resize(random.permutation(given), len(people))
    spend = float(like @ cost) * (1 + 1e-12)
    count = int(np.searchsorted(np.cumsum(sizes * cost[people]), spend, side="right"))
    dose[people[:count]] = sizes[:count]
    left = spend - float(dose @ cost)
    if count < len(people) and np.any(given < 1) and left > 1e-9 * spend:
        dose[people[count]] = left / cost[people[count]]
    while np.all(given == 1) and len(rest := people[(dose[people] == 0) & (cost[people] <= left)]):
        taken = rest[: max(1, np.searchsorted(np.cumsum(cost[rest]), left, side="right"))]
        dose[taken] = 1
        left = left - float(cost[taken].sum())
    return dose


def _run_batch(trial: Trial, task: tuple[Arm, int, int, Stop]) -> Runs | Courses:
    arm, batch, count, stop = task
    outbreak = trial.under(arm, batch)
    if outbreak.situation.disease.caught_once:
        return run_courses(outbreak, keys_for(trial.seed, (0, batch), count), stop)
    return Simulator(outbreak).runs(count, trial.generator(0, batch), stop)


def batch_sizes(runs: int, *, caught_once: bool) -> list[int]:
    """An SIR batch returns a count for every person, so those batches are few."""
    size = min(-(-runs // _BATCHES), runs if caught_once else _LARGEST_BATCH)
    return [min(size, runs - first) for first in range(0, runs, size)]


def run_ensembles(
    trial: Trial, arms: list[Arm], runs: int, executor: Any, progress: Progress | None
) -> list[Any]:
    """The `Runs` of each arm under SIS, and otherwise its `Courses`."""
    counts = batch_sizes(runs, caught_once=trial.outbreak.situation.disease.caught_once)
    counts = [1] * runs if trial.redrawn else counts
    with Stop() as stop:
        tasks = [(arm, batch, count, stop) for arm in arms for batch, count in enumerate(counts)]
        done = run_tasks(_run_batch, trial, tasks, executor, progress)
    groups = (done[first : first + len(counts)] for first in range(0, len(done), len(counts)))
    return [_joined(group) for group in groups]


def _joined(batches: list[Any]) -> Any:
    columns = zip(*(vars(batch).values() for batch in batches), strict=True)
    return type(batches[0])(*map(np.concatenate, columns))
