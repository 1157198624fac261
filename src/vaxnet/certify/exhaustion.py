"""The cheapest doses for a small cluster, by trying every set that could be.

This is Russian-doll search: the first person alone is solved, then the first two, and so on, and
each answer prunes the searches that follow.
"""

import numpy as np

from vaxnet.linalg.kernel import Floats, Mask, inlined, kernel

_SAME = 1 - 1e-13  # Sums of the same costs in another order.


def cheapest(table: Floats, weight: Floats, work: float) -> tuple[Floats, Mask]:
    """The least weight of doses that the first 0, 1, 2, ... people of K need, and the last set.

    After `work` operations the list ends early.
    """
    least, chosen = np.zeros(len(weight) + 1), np.zeros(len(weight), np.bool_)
    stack = np.empty((len(weight) + 1, *table.shape))
    return least[: 1 + solve_dolls(table, weight, float(work), stack, least, chosen)[0]], chosen


@kernel
def solve_dolls(
    table: Floats, weight: Floats, work: float, stack: Floats, least: Floats, best: Mask
) -> tuple[int, float]:
    """Returns how many people were solved, and the work that is left.

    `stack[k]` is K among the first k, once the others are decided.
    """
    size = len(weight)
    trial, spent = np.zeros(size, np.bool_), np.zeros(size + 1)
    tried, source = np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int64)
    for i in range(size):
        best[i], least[i + 1] = False, 0.0
        for j in range(size):
            stack[size, i, j], stack[0, size - 1 - i, size - 1 - j] = table[i, j], table[i, j]
    # The first few often need no dose, which one elimination shows.
    rest, at = size, 0
    while rest and stack[at, rest - 1, rest - 1] < 1:
        _without_dose(stack, at, rest - 1)
        rest = at = rest - 1
    for last in range(size - rest, size):
        # A dose for the newcomer always does. Only sets without one can be cheaper.
        record, k = least[last] + weight[last], last + 1
        best[last], tried[k], spent[k], source[k] = True, 1, 0.0, size
        while k <= last + 1 and record * _SAME > least[last]:
            if work < 0:
                return last, work
            if k == 0:
                record = spent[0]
                for i in range(last + 1):
                    best[i] = trial[i]
            if k == 0 or tried[k] == 2:
                k += 1
                continue
            i = k - 1
            at = source[k]
            if tried[k] == 0:  # First the choice that the best set so far has.
                trial[i] = best[i]
            else:
                trial[i] = not trial[i] and i < last
            tried[k] += 1
            spent[i] = spent[k] + weight[i] * trial[i]
            work = work - 20 - i
            if not (trial[i] or stack[at, i, i] < 1):
                continue
            if spent[i] + _needed(stack, at, i, trial[i], weight, least) < record * _SAME:
                source[i] = at if trial[i] else i
                tried[i], k = 0, i
                if not trial[i]:
                    _without_dose(stack, at, i)
                    work -= i * i
        least[last + 1] = record
    return size, work - size**3 / 3


@inlined
def _needed(stack: Floats, at: int, i: int, dosed: bool, weight: Floats, least: Floats) -> float:
    """Of those before i, the first few need what they did alone, and others may have no choice."""
    gain = 0.0 if dosed else 1 / (1 - stack[at, i, i])
    forced = 0.0
    needed = least[i]
    for j in range(i - 1, -1, -1):
        if stack[at, j, j] + gain * stack[at, j, i] * stack[at, i, j] >= 1:
            forced += weight[j]
            needed = max(needed, least[j] + forced)
    return float(needed)


@inlined
def _without_dose(stack: Floats, at: int, i: int) -> None:
    gain = 1 / (1 - stack[at, i, i])
    for a in range(np.uint64(i)):
        factor = gain * stack[at, a, i]
        for b in range(np.uint64(i)):
            stack[i, a, b] = stack[at, a, b] + factor * stack[at, i, b]
