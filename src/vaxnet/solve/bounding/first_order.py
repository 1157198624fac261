"""The linear program over a large map's rows, by primal-dual steps (Chambolle and Pock).

The simplex method's time grows faster than the map. These steps take two sparse products each, and
their multipliers need not be optimal: any give a bound.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.certificate import Row
from vaxnet.runtime import Clock

_STEPS = 150
_BALANCE = 1.5  # Of a multiplier's step against a dose's.
_SLIGHT = 1e-3  # A multiplier that proves less than this share of a dose is not worth its row.


class FirstOrderProgram:
    """As `certify.programs.Program`. Each solve goes on from the last."""

    def __init__(self, cost: Floats) -> None:
        self.unit = float(np.median(cost))
        self.cost = cost / self.unit
        self.matrix = sparse.csr_array((0, len(cost)))  # Each row is divided by its need.
        self.needs = np.zeros(0)
        self.dose, self.multipliers = np.zeros(len(cost)), np.zeros(0)

    def add(self, rows: Sequence[Row]) -> None:
        places, weights, needs = zip(*rows, strict=True)
        lengths = list(map(len, places))
        values = np.concatenate(weights) / np.repeat(needs, lengths)
        entries = (values, np.concatenate(places), np.cumsum([0, *lengths]))
        new = sparse.csr_array(entries, (len(rows), len(self.cost)))
        self.matrix = sparse.vstack((self.matrix, new), "csr")
        self.needs = np.append(self.needs, needs)
        self.multipliers = np.append(self.multipliers, np.zeros(len(rows)))

    def drop(self, rows: Ints) -> None:
        kept = np.delete(np.arange(len(self.needs)), rows)
        self.matrix, self.needs = self.matrix[kept], self.needs[kept]
        self.multipliers = self.multipliers[kept]

    def relaxed(self, clock: Clock) -> tuple[Floats, Floats, float] | None:
        """Partial doses, each row's multiplier, and the operations spent. None if cut short."""
        matrix, dose, multipliers = self.matrix, self.dose, self.multipliers
        dose_step = 1 / (_BALANCE * matrix.sum(axis=0).clip(1e-9))
        row_step = _BALANCE / matrix.sum(axis=1)
        for _ in range(_STEPS):
            if clock.expired():
                return None
            moved = np.clip(dose - dose_step * (self.cost - multipliers @ matrix), 0, 1)
            multipliers = np.maximum(multipliers + row_step * (1 - matrix @ (2 * moved - dose)), 0)
            dose = moved
        self.dose, self.multipliers = dose, multipliers
        used = np.where(multipliers > _SLIGHT, multipliers, 0.0)
        return dose, used * self.unit / self.needs, 4.0 * _STEPS * matrix.nnz
