"""Numbering the distinct values of long columns, through an open-addressed hash table."""

import numpy as np
import polars as pl

from vaxnet.linalg.kernel import Ints, kernel

_STEP = 1 << 18
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def numbered(values: pl.Series) -> tuple[pl.Series, Ints]:
    """The distinct values in order of appearance, null among them, and each value's place.

    A value is known by 96 bits from two hashes. Among fifty million, the chance that any two share
    them is below 1e-13. Polars' own join does this job several times more slowly.
    """
    places, firsts = np.empty(len(values), np.int32), np.empty(len(values), np.uint32)
    slots, count = np.zeros((1, 2), np.uint64), 0
    for start in range(0, len(values), _STEP):
        part = values.slice(start, _STEP)
        if len(slots) < 1.5 * (count + len(part)):
            held = slots[slots[:, 1] != 0]
            slots = np.zeros((1 << (2 * (count + len(part))).bit_length(), 2), np.uint64)
            _insert(slots, held[:, 0].copy(), held[:, 1].copy(), places[:0], firsts, 0, 0)
        keys, checks = (part.hash(seed).to_numpy(writable=True) for seed in (1, 2))
        count = _insert(slots, keys, checks, places[start:], firsts, start, count)
    return values.gather(firsts[:count]), places


@kernel
def _insert(
    slots: Ints, keys: Ints, checks: Ints, places: Ints, firsts: Ints, start: int, count: int
) -> int:
    """Look up each key, add those that are new, and return the count of distinct keys.

    A slot holds a key, and then 32 check bits above its place + 1. With no `places` to fill, the
    checks are whole second words, as when slots move to a larger table.
    """
    mask, half, one = np.uint64(len(slots) - 1), np.uint64(32), np.uint64(1)
    for row in range(len(keys)):
        at, check = (keys[row] * _GOLDEN >> half) & mask, checks[row] >> half
        while slots[at, 1] and not (slots[at, 0] == keys[row] and slots[at, 1] >> half == check):
            at = (at + one) & mask
        if slots[at, 1] == 0:
            slots[at, 0], slots[at, 1] = keys[row], checks[row]
            if len(places):
                firsts[count] = start + row
                count += 1
                slots[at, 1] = check << half | np.uint64(count)
        if len(places):
            places[row] = (slots[at, 1] & np.uint64(0xFFFFFFFF)) - one
    return count
