"""Numbering the distinct values of long columns, through an open-addressed hash table."""

import itertools

import numpy as np
import polars as pl

from vaxnet.linalg.kernel import Ints, kernel
from vaxnet.runtime import in_parallel

_STEP = 1 << 18
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def numbered(values: pl.Series) -> tuple[pl.Series, Ints]:
    """The distinct values in order of appearance, null among them, and each value's place.

    Polars' own join does this job several times more slowly. Here a value is known by its hash, and
    if the result shows that two values shared one, the work is done again with another seed.
    """
    for seed in itertools.count():
        distinct, places = _by_hash(values, seed)
        if _agree(values, distinct, places):
            break
    return distinct, places


def _by_hash(values: pl.Series, seed: int) -> tuple[pl.Series, Ints]:
    places, firsts = np.empty(len(values), np.int32), np.empty(len(values), np.uint32)
    slots = np.zeros((1, 2), np.uint64)
    count = 0
    for start in range(0, len(values), _STEP):
        part = values.slice(start, _STEP)
        if len(slots) < 1.5 * (count + len(part)):
            held = slots[slots[:, 1] != 0]
            slots = np.zeros((1 << (2 * (count + len(part))).bit_length(), 2), np.uint64)
            keys = held[np.argsort(held[:, 1]), 0]
            _insert(slots, keys, np.empty(count, np.int32), np.empty(count, np.uint32), 0, 0)
        keys = part.hash(seed).to_numpy(writable=True)
        count = _insert(slots, keys, places[start:], firsts, start, count)
    return values.gather(firsts[:count]), places


def _agree(values: pl.Series, distinct: pl.Series, places: Ints) -> bool:
    def agrees(start: int) -> bool:
        return distinct.gather(places[start : start + _STEP]).equals(values.slice(start, _STEP))

    return all(in_parallel(agrees, range(0, len(values), _STEP)))


def looked_up(table: Ints, keys: Ints) -> Ints:
    """table[keys], in stretches that fit the cache."""
    numbers = np.empty(len(keys), table.dtype)
    spans = [slice(start, start + _STEP) for start in range(0, len(keys), _STEP)]
    in_parallel(lambda span: table.take(keys[span], out=numbers[span], mode="clip"), spans)
    return numbers


@kernel
def _insert(slots: Ints, keys: Ints, places: Ints, firsts: Ints, start: int, count: int) -> int:
    """Look up each key, add those that are new, and return the count of distinct keys.

    A slot holds a key, and then its place + 1.
    """
    mask, half, one = np.uint64(len(slots) - 1), np.uint64(32), np.uint64(1)
    for row in range(len(keys)):
        at = (keys[row] * _GOLDEN >> half) & mask
        while slots[at, 1] and slots[at, 0] != keys[row]:
            at = (at + one) & mask
        if slots[at, 1] == 0:
            firsts[count] = start + row
            count += 1
            slots[at, 0] = keys[row]
            slots[at, 1] = count
        places[row] = slots[at, 1] - one
    return count
