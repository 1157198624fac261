"""The cheapest choice for a target, and the lowest R for a budget, each with its bound."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vaxnet.certify.choices import ChoiceBound
from vaxnet.certify.tolerances import ABOVE_RADIUS, OPTIMAL_GAP, PROBED_OPTIONS, SAME_COST
from vaxnet.linalg.kernel import Floats, Ints, coarse
from vaxnet.model.certificate import Certificate, Probes
from vaxnet.model.choices import Choices, Cuts, Steps
from vaxnet.runtime import Clock
from vaxnet.solve.bounding.floor import floor_of
from vaxnet.solve.choices import moves
from vaxnet.solve.choices.cuts import SmoothCuts
from vaxnet.solve.choices.menus import MenuRelaxation
from vaxnet.solve.choices.probing import Probing, probe_at
from vaxnet.solve.outcome import Ending, log
from vaxnet.solve.settings import SETTINGS, has_time


class Chosen(NamedTuple):
    """There is no `choice` if none was found that meets the target."""

    choice: Ints | None
    bound: ChoiceBound
    ending: Ending = Ending.DONE
    floor: float = 0.0


@dataclass(frozen=True)
class ChoiceSearch:
    """`effort` is 1 for a plan. With less, only the smallest gaps are closed."""

    clock: Clock
    effort: float = 1.0
    exact: bool = False

    def for_target(self, choices: Choices, starts: Iterable[Ints] = ()) -> Chosen:
        """It costs no more than any of the `starts` that meets the target within the stocks."""
        clock = self.clock
        if moves.descent_of(choices, choices.nothing, Clock()).converged:
            return Chosen(choices.nothing, blank(choices))
        best = None
        with clock.share(0.2):
            for start in starts:
                best = self._better(choices, best, start)
        smooth = (
            SmoothCuts(choices) if isinstance(choices, Cuts) else MenuRelaxation(_steps(choices))
        )
        with clock.share(0.4):
            if has_time(clock, choices.matrix):
                smooth.search(self.effort, math.inf if best is None else choices.spent(best), clock)
        bound = ChoiceBound(choices.matrix, smooth.certificate)
        least = bound.proved(choices)
        with clock.share(0.6):
            work = self.effort * SETTINGS.choice_work
            for turn in range(max(1, round(SETTINGS.choice_attempts * self.effort**0.5))):
                if self._settled(choices, best, least, turn) or clock.expired():
                    break
                best = self._better(choices, best, smooth.attempt(turn, best, work, clock))
        if best is None:
            best = self._better(choices, None, all_in_stock(choices, clock))
        cost = math.inf if best is None else choices.spent(best)
        small = self.effort >= 1 and choices.matrix.size <= SETTINGS.dense_people
        if small and isinstance(choices, Steps) and least < cost * (1 - SETTINGS.open_gap):
            with clock.share(0.6):
                smooth.search(SETTINGS.menu_deepening, cost, clock)
            bound = ChoiceBound(choices.matrix, smooth.certificate)
            least = bound.proved(choices)
        log.info("%.3f s, choose: cost %.8g, bound %.8g", clock.elapsed(), cost, least)
        if least >= cost * (1 - SAME_COST) or not (probing := self._probing(choices)):
            return Chosen(best, bound)
        cheaper, probes, ending = probing.cheaper(choices, min(cost, 1 + 2 * choices.prices.sum()))
        if not 0 < probes.whole <= least:
            bound = _with(bound, probes)
        return Chosen(best if cheaper is None else cheaper, bound, self._told(ending))

    def for_budget(
        self, base: Choices, budget: float, starts: Iterable[Ints] = (), *, bounded: bool = True
    ) -> Chosen:
        """`base` has the target R = 1. The `starts` keep to the budget and the stocks."""
        clock = self.clock
        lowest = moves.radius_of(base, base.strongest())
        with clock.share(0.15):
            tried = [moves.filled(base, each, budget, clock) for each in (base.nothing, *starts)]
        radius, best = min(((moves.radius_of(base, each), each) for each in tried), key=_first)
        too_low, bounds = lowest * (1 + ABOVE_RADIUS), []
        quick = ChoiceSearch(clock, self.effort * SETTINGS.choice_trial_effort)
        aim = radius * (1 - 1e-3)
        with clock.share(0.7):
            for _ in range(SETTINGS.trials if budget >= base.prices.min(initial=math.inf) else 0):
                if aim <= too_low or clock.expired():
                    break
                choice, bound, *_ = quick.for_target(base.scaled(aim), [best])
                bounds.append(bound)
                if choice is not None and base.spent(choice) <= budget:
                    best = moves.filled(base, choice, budget, clock)
                    radius = moves.radius_of(base, best)
                else:
                    too_low = aim
                floor = floor_of(base, bound, budget, aim / 2, radius) if radius else 0.0
                aim = min((max(too_low, floor) + radius) / 2, radius * (1 - 1e-3))
        if not (bounded and radius):
            return Chosen(best, blank(base))
        return self._with_floor(base, budget, best, bounds)

    def _with_floor(
        self, base: Choices, budget: float, best: Ints, bounds: list[ChoiceBound]
    ) -> Chosen:
        """Just under the best R so far, probes find a better choice or show that there is none."""
        radius, ending = moves.radius_of(base, best), Ending.DONE
        probing = self._probing(base)
        while probing and radius:
            aim = radius * (1 - OPTIMAL_GAP / 2)
            beyond = budget * (1 + 1e-6) or base.prices[base.prices > 0].min(initial=1.0) / 2
            choice, probes, ending = probing.cheaper(base.scaled(aim), beyond, any_will_do=True)
            if choice is None or base.spent(choice) > budget:
                bound = _with(bounds[-1] if bounds else blank(base), probes)
                if bound.proved(base.scaled(aim)) > budget:
                    return Chosen(best, bound, floor=aim)
                break
            best, radius = choice, moves.radius_of(base, choice)
        if not radius:
            return Chosen(best, blank(base))
        for limit in (base.strongest(), best):
            bounds.append(_with(blank(base), Probes([probe_at(base, limit)])))
        floors = [(floor_of(base, each, budget, radius / 100, radius), each) for each in bounds]
        floor, bound = max(floors, key=_first)
        return Chosen(best, bound, self._told(ending), floor)

    def _better(self, choices: Choices, best: Ints | None, start: Ints) -> Ints | None:
        """The best so far, or what comes of a start once it is mended and trimmed."""
        if best is not None and np.array_equal(start, best):
            return best
        if (mended := moves.repaired(choices, start, self.clock)) is None:
            return best
        products = np.clip(self.effort * SETTINGS.choice_work / choices.matrix.work, 600, 5_000)
        mended = moves.released(choices, mended, products, self.clock)
        return mended if best is None or choices.spent(mended) <= choices.spent(best) else best

    def _settled(self, choices: Choices, best: Ints | None, least: float, turn: int) -> bool:
        """A large network has time for one attempt, and for more only while its gap is wide."""
        if best is None:
            return turn > 0
        gap = 1 - least / (choices.spent(best) or 1.0) if best.any() else 0.0
        large = turn * choices.matrix.work > SETTINGS.choice_work / 1_000
        crowd = turn > 0 and choices.matrix.size > SETTINGS.crowd
        return gap <= SAME_COST or crowd or (large and (gap < SETTINGS.settled_gap or turn > 1))

    def _probing(self, choices: Choices) -> Probing | None:
        """Probes say little of a menu for more than a few people."""
        most = SETTINGS.probed_cuts if isinstance(choices, Cuts) else SETTINGS.probed_steps
        if len(choices.prices) > (PROBED_OPTIONS if self.exact else most * self.effort):
            return None
        return Probing(math.inf if self.exact else SETTINGS.probing_steps * self.effort, self.clock)

    def _told(self, ending: Ending) -> Ending:
        """By default a gap that is left speaks for itself."""
        return ending if self.exact else Ending.DONE


def _first(pair: tuple[float, object]) -> float:
    return pair[0]


def _steps(choices: Choices) -> Steps:
    assert isinstance(choices, Steps)
    return choices


def blank(choices: Choices) -> ChoiceBound:
    return ChoiceBound(choices.matrix, Certificate("paper", np.zeros(choices.matrix.size)))


def _with(bound: ChoiceBound, probes: Probes) -> ChoiceBound:
    return replace(
        bound, certificate=replace(bound.certificate, probes=probes if probes.probes else None)
    )


def all_in_stock(choices: Choices, clock: Clock) -> Ints:
    """Everyone's strongest option that cannot run out, and then the stocks where they do most."""
    if np.all(choices.spare(strongest := choices.strongest()) >= 0):
        return strongest
    plenty = np.where((choices.stock == np.inf)[:, None], _steps(choices).factor, 0).argmax(axis=0)
    free = replace(choices, cost=np.where(choices.cost < np.inf, 0.0, np.inf))
    return moves.filled(free, plenty, 1.0, clock)


def priorities(choices: Choices, choice: Ints, clock: Clock) -> tuple[Floats, Ints]:
    """A score for each unit, and its option: the chosen one, or else the best that cannot run out.

    The chosen come first, a stage at a time by what they do once the earlier ones are in place.
    """
    units = np.arange(len(choice))
    score = np.zeros(len(choice))
    so_far = choices.nothing
    stages = int(np.clip(SETTINGS.rollout_work / 10 / choices.matrix.work, 3, 30))
    for stage in range(stages, -1, -1):
        state = moves.state_of(choices, so_far, clock, 1.0)
        relief = -choices.scaled(state.radius or 1.0).changes(so_far, state.right, state.left)
        merit = coarse(relief / choices.cost.clip(1e-100))
        if len(waiting := np.flatnonzero(choice != so_far)) == 0:
            break
        waiting = waiting[np.argsort(-merit[choice, units][waiting], kind="stable")]
        taken = waiting[: -(-len(waiting) // (1 if clock.expired() else max(stage, 1)))]
        score[taken] = 1 + len(waiting) - np.arange(len(taken))
        so_far[taken] = choice[taken]
    spare = (choices.cost < np.inf) & (choices.stock == np.inf)[:, None]
    merit = np.where(spare, merit.clip(0), -1.0)
    merit[0] = -0.5
    rest = merit.max(axis=0)
    score = np.where(choice > 0, score, np.where(rest < 0, -1.0, rest / (rest.max() or 1.0)))
    return score, np.where(choice > 0, choice, merit.argmax(axis=0))
