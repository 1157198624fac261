"""The linear or integer program "cheapest doses that meet some rows", in HiGHS."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.certificate import Row
from vaxnet.runtime import NO_LIMIT, Clock

_LEEWAY = 1e-6  # HiGHS works to tolerances, so its bounds are lowered by this share.


class Whole(NamedTuple):
    bound: float
    dose: Floats | None
    steps: int


class Program:
    def __init__(self, cost: Floats) -> None:
        import highspy

        self.size, self.unit = len(cost), float(cost.max())
        self.highs, self._kinds = highspy.Highs(), highspy.HighsVarType
        self._set(output_flag=False, parallel="off", mip_rel_gap=0.0)
        # Only the bound matters, so the searches for good solutions are left out.
        self._set(
            mip_heuristic_effort=0.0, mip_heuristic_run_rins=False, mip_heuristic_run_rens=False
        )
        self._set(mip_heuristic_run_root_reduced_cost=False)
        self.highs.addVars(self.size, np.zeros(self.size), np.ones(self.size))
        self.highs.changeColsCost(self.size, np.arange(self.size), cost / self.unit)

    def _set(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def add(self, rows: Sequence[Row]) -> None:
        places, weights, needs = zip(*rows, strict=True)
        starts = np.cumsum([0, *map(len, places)])
        entries = (starts[:-1], np.concatenate(places), np.concatenate(weights))
        self.highs.addRows(
            len(rows), np.array(needs), np.full(len(rows), np.inf), starts[-1], *entries
        )

    def drop(self, rows: Ints) -> None:
        self.highs.deleteRows(len(rows), rows)

    def relaxed(self, clock: Clock) -> tuple[Floats, Floats, int] | None:
        """Partial doses, each row's multiplier, and the steps that it took. None if cut short."""
        if self._run(clock) != "kOptimal":
            return None
        found, steps = self.highs.getSolution(), self.highs.getInfo().simplex_iteration_count
        return np.clip(found.col_value, 0, 1), np.maximum(found.row_dual, 0) * self.unit, steps

    def whole(self, nodes: int, cutoff: float, clock: Clock = NO_LIMIT) -> Whole:
        """Whole doses that cost less than `cutoff`, in a search of so many nodes."""
        kinds = np.full(self.size, self._kinds.kInteger)
        self.highs.changeColsIntegrality(self.size, np.arange(self.size), kinds)
        self._set(mip_max_nodes=nodes, objective_bound=cutoff / self.unit * (1 + 10 * _LEEWAY))
        status, info = self._run(clock), self.highs.getInfo()
        least = cutoff * (1 + 10 * _LEEWAY)
        if status not in ("kInfeasible", "kObjectiveBound"):
            least = min(
                least,
                info.mip_dual_bound * self.unit if math.isfinite(info.mip_dual_bound) else 0.0,
            )
        found = (
            info.primal_solution_status == 2 and info.objective_function_value * self.unit < cutoff
        )
        dose = np.round(self.highs.getSolution().col_value) if found else None
        return Whole(least * (1 - _LEEWAY), dose, info.simplex_iteration_count)

    def _run(self, clock: Clock) -> str:
        left = max(clock.limit - clock.elapsed(), 0.0)
        self._set(time_limit=self.highs.getRunTime() + left)
        self.highs.run()
        return str(self.highs.getModelStatus().name)
