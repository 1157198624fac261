"""The search for a cluster bound: rows are added while the linear program's doses violate any."""

from itertools import compress

import numpy as np

from vaxnet.certify.kinds.clusters import linear_bound
from vaxnet.certify.programs import STEP_WORK, Program, least_whole
from vaxnet.certify.response import Response
from vaxnet.certify.tolerances import CLUSTER_PEOPLE
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.certificate import Clusters, Row
from vaxnet.runtime import Clock
from vaxnet.solve.bounding.first_order import FirstOrderProgram
from vaxnet.solve.bounding.rows import Separator
from vaxnet.solve.settings import SETTINGS

_IDLE_ROUNDS = 5  # After which a row that has had no multiplier is dropped.
_FEW_ROWS = 500  # With more, the integer program takes only those that are in use.


class Covering:
    """`proof` gives the bound `value`. `candidate` is whole doses that violate no row in sight.

    `known` is the doses of a set that meets the target.
    """

    def __init__(self, response: Response, known: Floats, clock: Clock) -> None:
        self.response, self.known, self.clock = response, known, clock
        self.seeds = np.flatnonzero(known)
        self.mean = np.zeros(len(known))
        self.separator = Separator(response)
        self.program = (
            FirstOrderProgram(response.cost)
            if known.sum() > SETTINGS.simplex_doses
            else Program(response.cost, float(response.cost.max()))
        )
        self.rows: list[Row] = []
        self.idle, self.dose = np.zeros(0), np.zeros(len(response.cost))
        self.proof: Clusters | None = None
        self.candidate: Floats | None = None
        self.value = self.solving = 0.0
        self.history = [0.0]

    @property
    def spent(self) -> float:
        return self.separator.spent + self.solving

    @property
    def stalled(self) -> bool:
        """Whether the linear bound has all but ceased to rise, with clusters at their largest."""
        return self._most == CLUSTER_PEOPLE and self.history[-1] <= 1.004 * self.history[-6]

    @property
    def _most(self) -> int:
        pace = 4 if len(self.dose) <= SETTINGS.dense_people else 2
        return int(min(5 + pace * (len(self.history) - 1), CLUSTER_PEOPLE))

    def add_rows(self, work: float) -> None:
        """One round, with `work` for each cluster that is tried."""
        random = self.separator.random
        size = len(self.dose)
        drawn = random.integers(size, size=size // 10)
        seeds = np.unique(np.concatenate((self.seeds, np.flatnonzero(self.mean > 0.02), drawn)))
        # The program's doses leap from corner to corner. Rows are sought at a steadier point, which
        # leans towards a set that is known to work.
        lean = random.uniform(0, 0.4) * (len(self.history) % 4 > 0)
        self.mean = (self.mean + self.dose) / 2
        point = (1 - lean) * self.mean + lean * self.known if lean else self.dose
        fresh = self._violated(seeds, point, work)
        self.seeds = np.concatenate([row.people[[0, -1]] for row in fresh] or [seeds[:0]])
        if fresh and (relaxed := self.program.relaxed(self.clock)):
            self.dose, multipliers, solving = relaxed
            self.solving += solving
            used = np.flatnonzero(multipliers)
            proof = Clusters([self.rows[k] for k in used], multipliers[used])
            self.history.append(linear_bound(self.response, proof))
            self._offer(proof, self.history[-1])
            self.idle = (self.idle + 1) * (multipliers == 0)
            self.program.drop(np.flatnonzero(stale := self.idle > _IDLE_ROUNDS))
            self.rows = [self.rows[k] for k in np.flatnonzero(~stale)]
            self.idle = self.idle[~stale]
        else:
            self.history.append(self.history[-1])

    def solve_whole(self, cutoff: float, nodes: int, work: float) -> None:
        """The integer program on the rows so far, and then the rows that its answer violates."""
        held = len(self.rows)
        rows = list(compress(self.rows, (self.idle < 2) | (held < _FEW_ROWS)))
        whole = least_whole(self.response.cost, rows, cutoff, nodes, self.clock)
        self.solving += 12 * STEP_WORK * whole.steps * len(rows) + 2e7
        self._offer(Clusters(rows, np.zeros(len(rows)), whole.bound), whole.bound)
        if whole.dose is not None:
            near = np.unique(np.concatenate([row.people for row in rows]))
            fresh = self._violated(near[whole.dose[near] == 0], whole.dose, work)
            self.idle[held:] = -50 * _IDLE_ROUNDS
            self.candidate = None if fresh else whole.dose

    def _violated(self, seeds: Ints, dose: Floats, work: float) -> list[Row]:
        cost = self.response.cost
        random = self.separator.random
        links = self.response.matrix
        weight = cost / cost.max() if random.random() < 0.5 else np.ones(len(dose))
        if self._most > 20 and random.random() < 0.3:  # Those with more contact count for more.
            reach = np.sqrt((links @ (1.05 - dose)) * (links.T @ (1.05 - dose))) + 1e-100
            typical = np.median(reach[self.known > 0])
            weight = np.round(random.uniform(1.5, 3) * reach / typical).clip(1, 6)
        if rows := self.separator.violated(seeds, dose, weight, self._most, work, self.clock):
            self.program.add(rows)
            self.rows = self.rows + rows
            self.idle = np.append(self.idle, np.zeros(len(rows)))
        return rows

    def _offer(self, proof: Clusters, value: float) -> None:
        if value > self.value:
            named = [row._replace(people=self.response.people[row.people]) for row in proof.rows]
            self.proof = proof._replace(rows=named)
            self.value = value
