"""An exact search among few options: an integer program, to which each failure adds rows."""

import math
from dataclasses import dataclass, field

import numpy as np

from vaxnet.certify.bounds import NO_PLAN
from vaxnet.certify.choices import ChoiceProgram
from vaxnet.certify.tolerances import INTEGER_NODES, SAME_COST, TREE_NUMBERS
from vaxnet.linalg.kernel import Ints
from vaxnet.linalg.spectrum import perron_pair
from vaxnet.model.certificate import Probe, Probes, Row
from vaxnet.model.choices import Choices
from vaxnet.runtime import Clock
from vaxnet.solve.choices.moves import released, repaired
from vaxnet.solve.outcome import Ending

_ROUND_STEPS = 400  # What a round costs besides, counted in steps of the simplex method.


def probe_at(choices: Choices, choice: Ints) -> Probe:
    _, right, left = perron_pair(*choices.system(choice))
    right, left = (vector / (vector.max() or 1.0) for vector in (right, left))
    if choices.matrix.symmetric:
        return Probe(right, np.empty(0), choice[:0])
    return Probe(right, left, choice.copy())


@dataclass
class Probing:
    """`steps` is the work that is left. Probes found for one target serve for any other."""

    steps: float
    clock: Clock
    probes: list[Probe] = field(default_factory=list)

    def cheaper(
        self, choices: Choices, cutoff: float, *, any_will_do: bool = False
    ) -> tuple[Ints | None, Probes, Ending]:
        """The cheapest choice found below `cutoff`, and the proof of a least cost."""
        program = ChoiceProgram(choices)
        rows: list[Row] = []
        used: list[Probe] = []

        def learn(probe: Probe) -> None:
            if (row := program.row(probe)) is not None:
                rows.append(row)
                used.append(probe)

        def failed(choice: Ints) -> None:
            self.probes.append(probe_at(choices, choice))
            learn(self.probes[-1])

        for probe in self.probes:
            learn(probe)
        failed(choices.nothing)
        best, proof, tried = None, Probes([]), set()
        while rows and (ending := self._ending(choices)) == Ending.DONE:
            if hopeless := [k for k, row in enumerate(rows) if program.least_for(row) == NO_PLAN]:
                return best, Probes([used[hopeless[0]]]), Ending.DONE
            whole = program.solve(rows, cutoff, INTEGER_NODES // 20, self.clock)
            self.steps -= whole.steps + _ROUND_STEPS
            if whole.bound > proof.whole:
                proof = Probes(list(used), whole.bound)
            choice = None if whole.dose is None else program.choice(whole.dose)
            if choice is None or choices.spent(choice) >= cutoff * (1 - SAME_COST):
                return best, proof, Ending.DONE if whole.bound > 0.999 * cutoff else Ending.SIZE
            if choice.tobytes() in tried:
                return best, proof, Ending.STALLED
            tried.add(choice.tobytes())
            if (mended := repaired(choices, choice, self.clock, failed)) is not None:
                mended = released(choices, mended, math.inf, self.clock)
                if choices.spent(mended) < cutoff * (1 - SAME_COST):
                    best, cutoff = mended, choices.spent(mended)
                    if any_will_do or cutoff == 0:
                        break
        return best, proof, ending if rows else Ending.DONE

    def _ending(self, choices: Choices) -> Ending:
        if self.clock.expired():
            return Ending.TIME
        if len(self.probes) * choices.matrix.size > TREE_NUMBERS / 4:
            return Ending.SIZE
        return Ending.DONE if self.steps > 0 else Ending.EFFORT
