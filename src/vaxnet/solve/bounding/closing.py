"""Closing the gap that the spectral bounds leave: by exhaustion, by clusters and by branching."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from vaxnet.certify import tolerances
from vaxnet.certify.bounds import cost_unit, enough_for, round_up
from vaxnet.certify.exhaustion import cheapest
from vaxnet.certify.response import Response
from vaxnet.linalg.centrality import members
from vaxnet.linalg.kernel import Floats, Mask, coarse
from vaxnet.linalg.resolvent import burden
from vaxnet.model.certificate import Certificate, Clusters, Row, Tree
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.bounding.branching import Branching
from vaxnet.solve.bounding.covering import Covering
from vaxnet.solve.outcome import Ending, Selection
from vaxnet.solve.settings import SETTINGS


@dataclass
class Closing:
    """Seeks a set that costs less than `record`, and proof that none costs less than `proved`.

    `report` is called with the stage whenever either moves. A gap within `tolerance` is left.
    """

    instance: Instance
    record: float
    proved: float
    clock: Clock
    report: Callable[[str], None] = lambda stage: None
    selection: Selection | None = None
    tolerance: float = 0.0
    proof: Clusters | Tree | None = None
    _covering: Covering | None = field(default=None, init=False)
    _branching: Branching | None = field(default=None, init=False)

    @property
    def closed(self) -> bool:
        return self.proved >= self.record * (1 - max(tolerances.SAME_COST, self.tolerance))

    def added_to(self, certificate: Certificate) -> Certificate:
        if isinstance(self.proof, Tree):
            return replace(certificate, clusters=None, tree=self.proof)
        return replace(certificate, clusters=self.proof, tree=None)

    def run(self, known: Mask, work: float, *, exact: bool) -> Ending:
        """`known` is a set that meets the target. With `exact`, the work doubles each turn."""
        response = None if self.closed else Response.of(self.instance)
        if response is None or len(response.people) == 0:
            return Ending.DONE if self.closed else Ending.SIZE
        # Whoever costs more than the record is in no better set, and need not dwarf the rest.
        response = replace(response, cost=np.minimum(response.cost, 2 * self.record))
        self._exhaust(response, work)
        while not (self.closed or self.clock.expired()):
            before = self._covering.spent if self._covering else 0.0
            hopeful = self._cover(response, known[response.people].astype(np.float64), work, exact)
            used = self._covering.spent - before if self._covering else 0.0
            allowed = max(work - used, work / 3) if exact else min(work - used, work / 2)
            hopeful |= self._branch(response, allowed, exact)
            if not (self.closed or (exact and hopeful)):
                return Ending.SIZE if exact else Ending.EFFORT
            work *= 2
        return Ending.DONE if self.closed else Ending.TIME

    def _exhaust(self, response: Response, work: float) -> None:
        """A network that is no larger than a cluster is one row."""
        if (size := len(response.people)) > tolerances.CLUSTER_PEOPLE:
            return
        table = response.matrix.toarray()
        order = np.argsort(-coarse(table.sum(axis=0) + table.sum(axis=1)), kind="stable")
        most = tolerances.CLUSTER_WORK
        work = most if size <= SETTINGS.always_exact else min(work / 10, most)
        least, chosen = cheapest(response.among(order), response.cost[order], work)
        people = response.people[order][: len(least) - 1]
        need = float(least[-1])
        row = Row(people, self.instance.cost[people], need)
        self._proves(Clusters([row], np.ones(1)), need, "exhaust")
        if len(people) == size:
            self._try(members(self.instance.size, people[chosen]), "exhaust")

    def _cover(self, response: Response, known: Floats, work: float, exact: bool) -> bool:
        """Linear programs, and at last integer ones. Returns whether more work could still help."""
        large = len(known) > SETTINGS.cluster_people
        if self.closed or (large and not exact and work < SETTINGS.map_work * len(known)):
            return False
        own = self._covering = self._covering or Covering(response, known, self.clock)
        start, before = own.spent, own.value
        deep = work * SETTINGS.cluster_share / len(known)
        trial, hope = _trial_for(len(known))
        while own.spent < start + work and not (self.closed or self.clock.expired()):
            # Where one cluster spans everyone, rows never catch up with the spectral bound.
            rounds = len(own.history) / trial
            if rounds > 1 and own.value < self.proved * (1 - (1 - hope) / rounds**2):
                return False
            own.add_rows(min(deep, tolerances.CLUSTER_WORK / 100))
            late = own.spent > start + 0.8 * work
            if (own.stalled or late) and 0 < len(own.rows) <= SETTINGS.integer_rows:
                cutoff = enough_for(self.record, cost_unit(response.cost)) * 1.0001
                affordable = 1 + work * SETTINGS.integer_nodes / len(own.rows) ** 1.4
                nodes = min(affordable, tolerances.INTEGER_NODES / 20)
                own.solve_whole(cutoff, int(nodes), min(deep, tolerances.CLUSTER_WORK / 100))
            self._proves(own.proof, own.value, "clusters")
            if own.candidate is not None:
                chosen = members(self.instance.size, response.people[own.candidate > 0])
                self._try(chosen, "clusters")
                own.candidate = None
        return own.value > before or work < 16 * SETTINGS.closing_work

    def _branch(self, response: Response, work: float, exact: bool) -> bool:
        """Each goal is a step above the last, and its tree is many times as large."""
        too_many = len(response.people) > tolerances.DENSE_PEOPLE
        if self.closed or work <= 0 or self.clock.expired() or too_many:
            return False
        own = self._branching = self._branching or Branching(response, self.record, self.clock)
        limit = own.spent + work
        last = 0.0
        if own.root < SETTINGS.branching_hope * self.proved and work <= SETTINGS.closing_work:
            return True
        while not self.closed and own.spent + 4 * last < limit:
            half_dose = 0.5 * float(np.median(response.cost))
            step = max(own.unit, min(self.record - self.proved, half_dose))
            higher = max(self.proved, own.root) + step * (1 - 1e-6)
            goal = min(round_up(higher, response.cost), self.record)
            before = own.spent
            own.record = self.record
            tree = own.prove(goal, limit - own.spent, patient=exact)
            if own.best is not None:
                self._try(members(self.instance.size, response.people[own.best]), "branch")
            if tree is None or own.record < self.record * (1 - tolerances.SAME_COST):
                break
            self._proves(tree, min(goal, own.record), "branch")
            last = own.spent - before
        return not own.overflowed

    def _proves(self, proof: Clusters | Tree | None, value: float, stage: str) -> None:
        value = round_up(value, self.instance.cost[self.instance.open])
        if value > self.proved * (1 + tolerances.SAME_COST):
            self.proof, self.proved = proof, value
            self.report(stage)

    def _try(self, chosen: Mask, stage: str) -> None:
        cost = float(self.instance.cost[chosen].sum())
        if cost < self.record * (1 - tolerances.SAME_COST):
            y = self.instance.susceptance(chosen) / tolerances.CONFIRMED
            descent = burden(self.instance.matrix, y, max_steps=5_000)
            if descent.converged:
                self.record = cost
                self.selection = Selection(chosen, descent.solution)
                self.report(stage)


def _trial_for(people: int) -> tuple[int, float]:
    if people > SETTINGS.cluster_people:
        return SETTINGS.map_trial
    return SETTINGS.small_trial if people <= SETTINGS.dense_people else SETTINGS.cluster_trial
