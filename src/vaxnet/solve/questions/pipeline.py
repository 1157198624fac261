"""The stages that every question runs at one R: guide, select, bound, close and certify."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vaxnet.certify.bounds import Bound
from vaxnet.certify.tolerances import SAME_COST, SEARCHED
from vaxnet.linalg.kernel import Mask
from vaxnet.model.instance import Instance
from vaxnet.model.question import Question
from vaxnet.runtime import Clock
from vaxnet.runtime import log as progress
from vaxnet.solve.bounding.closing import Closing
from vaxnet.solve.bounding.search import best_bound
from vaxnet.solve.outcome import Ending, Outcome, Selection, log, partial_doses, whole_doses
from vaxnet.solve.partial.fractional import Guide, bound_of, guide, relax
from vaxnet.solve.partial.relaxation import Relaxation, repaired
from vaxnet.solve.settings import SETTINGS
from vaxnet.solve.whole.anneal import anneal, is_sparse
from vaxnet.solve.whole.rollout import rollout
from vaxnet.solve.whole.selection import finished, is_small, select


@dataclass
class Pipeline:
    """`headroom` is 1 - the lowest reachable R over `r`, the R that the instance has as its target.

    `effort` is 1 for a plan. `relaxation` is the last fractional solution, and starts the next.
    Under a time limit each stage leaves a share of the time for those after it.
    """

    instance: Instance
    r: float
    headroom: float
    clock: Clock
    effort: float = 1.0
    relaxation: Relaxation | None = None
    _finish_later: bool = field(default=False, init=False)

    @cached_property
    def guide(self) -> Guide:
        with self.clock.share(0.3):
            hint = guide(self.instance, self.headroom, self.clock, self.relaxation)
        self.relaxation = hint.relaxation
        self._log("guide", f"partial doses cost {hint.relaxation.cost:.4g}", hint.relaxation.ending)
        return hint

    def select(self, known: Mask | None = None) -> Selection:
        """A cheap set that meets the target. `known` is one that does, such as a lower R's."""
        hint = self.guide
        with self.clock.share(0.7):
            selection = select(self.instance, hint, self.effort, self.clock, known)
            if not self._finish_later:
                selection = finished(self.instance, selection, self.effort, self.clock)
        cost = self.instance.cost[selection.chosen].sum()
        self._log("select", f"cost {cost:.8g}", selection.ending)
        return selection

    def bound(self, goal: float = math.inf) -> Bound:
        """A bound on whole doses. The search ends early if it reaches `goal`, a set's cost."""
        hint = self.guide
        with self.clock.share(0.7):
            bound, ending = best_bound(self.instance, hint, goal, self.effort, self.clock)
        if log.isEnabledFor(logging.INFO):
            proved = bound.proved(self.instance)
            self._log("bound", f"{bound.certificate.kind} bound {proved:.8g}", ending)
        return bound

    def whole(self, choose: Callable[["Pipeline"], Selection], question: Question) -> Outcome:
        """The set that a method chooses, with its bound and in its order of priority."""
        own = self.instance
        # Exchanges are dear on a large network, so they wait until the bound has left a gap.
        self._finish_later = question.bounded and own.matrix.work > SETTINGS.dear_window
        selection = choose(self)
        cost = own.cost[selection.chosen].sum()
        bound = self.bound(cost) if question.bounded else None
        if (order := selection.order) is None:
            if bound is not None:
                if self._finish_later and bound.proved(own) < cost * (1 - SAME_COST):
                    with self.clock.share(0.5):
                        selection = finished(own, selection, self.effort, self.clock)
                selection, bound, _ = self.close(selection, bound, exact=question.exact)
            order = rollout(self.instance, selection.chosen, self.guide.worth, self.clock)
            self._log("order", f"{len(order):,} people", Ending.DONE)
        draft = whole_doses(self.instance, order, selection.witness, bound)
        return replace(draft, ending=selection.ending)

    def close(
        self, best: Selection, bound: Bound, *, exact: bool = False, enough: float = math.inf
    ) -> tuple[Selection, Bound, float]:
        """A cheaper set and a higher bound with its value, where there is a gap.

        A budget needs to know only on which side of `enough` the least cost lies.
        """
        own = self.instance
        budgeted = enough < math.inf
        proved = bound.proved(self.instance)
        gap = 1 - proved / (float(own.cost[best.chosen].sum()) or 1.0)
        if proved >= enough or not (
            work := self.effort * closing_work(own, gap, exact or budgeted)
        ):
            return best, bound, proved
        people = int(np.count_nonzero(own.eligible))
        large = SETTINGS.cluster_people < people <= SETTINGS.map_people and not budgeted
        map_work = self.effort * SETTINGS.map_work * people * large
        if people > SETTINGS.always_exact:
            with self.clock.share(0.3):
                before = own.cost @ best.chosen
                best = anneal(own.scaled(SEARCHED), best, work / 4, self.clock)
                if map_work > work and own.cost @ best.chosen < (1 - SETTINGS.map_gain) * before:
                    best = anneal(own.scaled(SEARCHED), best, map_work / 2.5, self.clock)
        work = max(work, map_work)
        cost = float(own.cost[best.chosen].sum())
        self._log("anneal", f"cost {cost:.8g}", Ending.DONE)

        def report(stage: str) -> None:
            state = f"cost {closing.record:.8g}, bound {closing.proved:.8g}"
            self._log(stage, state, Ending.DONE)
            if exact:
                progress.info("%.1f s: %s", self.clock.elapsed(), state)

        closing = Closing(own, min(cost, enough), proved, self.clock, report)
        report("close")
        if not (exact or budgeted or is_small(own)):
            closing.tolerance = SETTINGS.map_gap if large else SETTINGS.settled_gap
        with self.clock.share(0.75):
            affordable = cost < enough * (1 - SAME_COST) < math.inf
            ending = Ending.DONE if affordable else closing.run(best.chosen, work, exact=exact)
        # By default a gap that is left speaks for itself.
        best = replace(closing.selection or best, ending=ending if exact else best.ending)
        if closing.proof is not None:
            bound = replace(bound, certificate=closing.added_to(bound.certificate))
        return best, bound, closing.proved

    def relax(self, gap: float) -> Relaxation:
        """The cheapest partial doses, to a relative gap."""
        relaxed = relax(self.instance, gap, self.headroom, self.clock, self.relaxation)
        self.relaxation = relaxed
        figures = f"cost {relaxed.cost:.8g}, bound {relaxed.lower_bound:.8g}"
        self._log("relax", figures, relaxed.ending)
        return relaxed

    def partial(self, relaxed: Relaxation) -> Outcome:
        """A relaxation as doses with a witness, even if its search was cut short."""
        own = self.instance
        return partial_doses(own, *repaired(own, relaxed), bound_of(own, relaxed), relaxed.ending)

    def _log(self, stage: str, result: str, ending: Ending) -> None:
        seconds = self.clock.elapsed()
        log.info("%.3f s, %s at R %.6g: %s; %s", seconds, stage, self.r, result, ending)


def closing_work(instance: Instance, gap: float, exact: bool) -> float:
    """The operations that a gap is worth by default, and at first in an exact search."""
    if gap <= SAME_COST or is_small(instance):
        return SETTINGS.closing_work * (gap > SAME_COST)
    worthwhile = gap > SETTINGS.open_gap and is_sparse(instance)
    return SETTINGS.closing_work * SETTINGS.large_closing * (exact or worthwhile)
