"""An order of roll-out in which every beginning of the list is itself a good plan."""

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, Mask, coarse
from vaxnet.linalg.resolvent import burden
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock
from vaxnet.solve.settings import SETTINGS
from vaxnet.solve.whole.release import exposures, pick, strains


def rollout(instance: Instance, chosen: Mask, fallback: Floats, clock: Clock) -> Ints:
    """The chosen, most important first: the reverse of the order in which they are best given up.

    Whoever is left when the clock rings is ranked by `fallback`.
    """
    matrix = instance.matrix
    remaining = chosen.copy()
    fewest = 4 if matrix.work > SETTINGS.large_work else 6
    stages = int(np.clip(SETTINGS.rollout_work / matrix.work, fewest, 60))
    size = -(-int(chosen.sum()) // stages)
    given_up: list[Ints] = []
    r, g, left = 1.0, None, None
    score = fallback.copy()
    for _ in range(stages + stages // 2):
        people = np.flatnonzero(remaining)
        if len(people) <= 1 or clock.expired():
            break
        radius = spectral_radius(matrix, instance.susceptance(remaining), 0.02, clock)
        r = max(r, SETTINGS.rollout_margin * radius)
        for _ in range(60):
            eased = instance.scaled(r)
            y = eased.susceptance(remaining)
            descent = burden(matrix, y, g, accuracy=0.45, clock=clock)
            if descent.converged:
                g = descent.solution
                right, left = exposures(matrix, y, g, clock, left)
                strain = coarse(strains(eased, y, people, right, left))
                if 2 * np.count_nonzero(np.isfinite(strain)) >= min(2 * size, len(people)):
                    break
            if clock.expired():
                return _ordered(remaining, score, given_up)
            r *= 1.15
        else:
            break
        score[people] = strain
        order = np.argsort(strain, kind="stable")[: np.count_nonzero(np.isfinite(strain))]
        given_up.append(pick(eased, y, people[order], strain[order], right, left, size)[0])
        remaining[given_up[-1]] = False
    return _ordered(remaining, score, given_up)


def _ordered(remaining: Mask, score: Floats, given_up: list[Ints]) -> Ints:
    people = np.flatnonzero(remaining)
    first = people[np.argsort(-score[people], kind="stable")]
    return np.concatenate([first, *(batch[::-1] for batch in reversed(given_up))])
