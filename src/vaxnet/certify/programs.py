"""The linear or integer program "cheapest doses that meet some rows", in HiGHS."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.certificate import Row
from vaxnet.runtime import NO_LIMIT, Clock

# HiGHS works to absolute tolerances of 1e-6 or less. With the cutoff scaled to _CUTOFF, those of
# many thousand people add up to less than the _LEEWAY by which its bounds are lowered.
_CUTOFF = 2.0**14
_LEEWAY = 1e-6  # As a share of the cutoff.
_FAINT = 1e-5  # A weight below this share of its row's need is taken as met.
STEP_WORK = 70  # Operations of a simplex step, for each row and column.


class Whole(NamedTuple):
    bound: float
    dose: Floats | None
    steps: int


class Program:
    """Costs are given to HiGHS in multiples of `unit`."""

    def __init__(self, cost: Floats, unit: float) -> None:
        import highspy

        self.size = len(cost)
        self.unit = unit
        self.highs = highspy.Highs()
        self.configure(output_flag=False, parallel="off")
        self.highs.addVars(self.size, np.zeros(self.size), np.ones(self.size))
        self.highs.changeColsCost(self.size, np.arange(self.size), cost / unit)

    def configure(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def add(self, rows: Sequence[Row]) -> None:
        places, weights, needs = zip(*rows, strict=True)
        starts = np.cumsum([0, *map(len, places)])
        entries = (starts[:-1], np.concatenate(places), np.concatenate(weights))
        unlimited = np.full(len(rows), np.inf)
        self.highs.addRows(len(rows), np.array(needs), unlimited, starts[-1], *entries)

    def drop(self, rows: Ints) -> None:
        self.highs.deleteRows(len(rows), rows)

    def relaxed(self, clock: Clock) -> tuple[Floats, Floats, float] | None:
        """Partial doses, each row's multiplier, and the operations spent. None if cut short."""
        if self.run(clock) != "kOptimal":
            return None
        solution = self.highs.getSolution()
        multipliers = np.maximum(solution.row_dual, 0) * self.unit
        steps = self.highs.getInfo().simplex_iteration_count
        work = STEP_WORK * steps * (self.highs.getNumRow() + self.size) + 1e6
        return np.clip(solution.col_value, 0, 1), multipliers, work

    def run(self, clock: Clock) -> str:
        self.configure(time_limit=self.highs.getRunTime() + clock.left())
        self.highs.run()
        return str(self.highs.getModelStatus().name)


def least_whole(
    cost: Floats,
    rows: Sequence[Row],
    cutoff: float,
    nodes: int,
    clock: Clock = NO_LIMIT,
    *,
    until_refuted: bool = False,
    limits: Sequence[Row] = (),
    few: bool = False,
) -> Whole:
    """Whole doses that cost less than `cutoff`, in a search of so many nodes.

    Whoever costs more than that alone is in no such set, so their price can be cut to near it.
    A check needs the search only `until_refuted` by one cheaper set. `limits` are rows of small
    whole numbers, of either sign. With `few` columns, HiGHS's tolerances add up to less.
    """
    import highspy

    unit = _power_of_two(cutoff) / _CUTOFF
    least = cutoff * (1 + 10 * _LEEWAY)
    program = Program(np.minimum(cost, 2 * cutoff), unit)
    program.add([*map(_well_scaled, rows), *limits])
    integers = np.full(len(cost), highspy.HighsVarType.kInteger)
    program.highs.changeColsIntegrality(len(cost), np.arange(len(cost)), integers)
    program.configure(mip_rel_gap=0.0, mip_max_nodes=nodes, objective_bound=least / unit)
    if until_refuted:
        program.configure(objective_target=cutoff * (1 - 10 * _LEEWAY) / unit)
    # Only the bound matters, so the searches for good solutions are left out.
    searches = ("rins", "rens", "root_reduced_cost")
    program.configure(**{f"mip_heuristic_run_{name}": False for name in searches})
    program.configure(mip_heuristic_effort=0.0)
    status = program.run(clock)
    info = program.highs.getInfo()
    if status not in ("kInfeasible", "kObjectiveBound"):
        least = min(least, info.mip_dual_bound * unit) if math.isfinite(info.mip_dual_bound) else 0
    solved = info.primal_solution_status == 2 and info.objective_function_value * unit < cutoff
    dose = np.round(program.highs.getSolution().col_value) if solved else None
    leeway = _LEEWAY / (4 if few else 1)
    return Whole(least - leeway * max(least, cutoff), dose, info.simplex_iteration_count)


def _well_scaled(row: Row) -> Row:
    """A row that whole doses meet if they meet this one, with all its numbers near 1."""
    faint = row.weights < _FAINT * row.need
    unit = _power_of_two(row.need)
    weights = np.minimum(row.weights[~faint], row.need) / unit
    return Row(row.people[~faint], weights, (row.need - row.weights[faint].sum()) / unit)


def _power_of_two(value: float) -> float:
    """The nearest below. Dividing by it rounds nothing."""
    return math.ldexp(0.5, math.frexp(value)[1])
