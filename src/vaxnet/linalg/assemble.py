"""From a list of pairs to a matrix.

Bucketing pairs by row would jump about in memory. Instead they are dealt into some hundred bands of
rows, and each band is sorted on its own while it is in the cache. A pair is one 64-bit key: its row
within the band, its column and, if it has a weight, its number in the list.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.runtime import in_parallel

ROUNDING = 1e-12  # Weights this close, as a share of their size, are equal.
_BAND_BITS = 8
_BAND_ENTRIES = 1 << 16  # A smaller band is not worth a task of its own.


@dataclass(frozen=True)
class Assembly:
    """Compressed rows. `mirrored` says that each pair had equal sums in its two directions."""

    starts: Ints
    columns: Ints
    sums: Floats
    mirrored: bool = False


def assemble(
    size: int, rows: Ints, columns: Ints, weights: Floats | None, *, symmetric: bool
) -> Assembly:
    """The distinct pairs, with their mirror images if symmetric, and the sums of any weights."""
    rows, columns = (np.require(ends, np.int32, ("C", "W")) for ends in (rows, columns))
    given = np.empty(0) if weights is None else np.require(weights, np.float64, ("C", "W"))
    entries = len(rows) * (1 + symmetric)
    column_bits, record_bits = size.bit_length(), (2 * len(given)).bit_length()
    band_bits = min(_BAND_BITS, (entries // _BAND_ENTRIES).bit_length(), column_bits)
    row_bits = min(column_bits - band_bits, 64 - column_bits - record_bits)
    bits = np.array([row_bits, column_bits, record_bits], np.uint64)
    bands = _dealt(rows, columns, symmetric, bits, (size >> row_bits) + 1)
    starts = np.zeros(size + 1, np.int32)

    def count(band: int) -> None:
        bands[band].sort()
        _count_rows(bands[band], bits, starts[(band << row_bits) + 1 :])

    filled = [band for band, keys in enumerate(bands) if len(keys)]
    in_parallel(count, filled)
    np.cumsum(starts, out=starts)
    distinct = np.empty(starts[-1], np.int32)
    sums = np.empty(0 if weights is None else starts[-1])
    lopsided = in_parallel(
        lambda band: _merge(
            bands[band], bits, given, distinct, sums, int(starts[band << row_bits])
        ),
        filled,
    )
    mirrored = symmetric and weights is not None and not any(lopsided)
    return Assembly(starts, distinct, sums, mirrored)


def _dealt(rows: Ints, columns: Ints, symmetric: bool, bits: Ints, bands: int) -> list[Ints]:
    """Each band's keys. Two hands deal at once, each to places that were counted out for it."""
    half = len(rows) // 2 if bands > 1 else 0
    spans = [(0, half), (half, len(rows))] if half else [(0, len(rows))]
    cursors = np.zeros((len(spans), bands + 8), np.uint64)  # Spare room keeps their caches apart.

    def deal(keys: Ints) -> None:
        in_parallel(
            lambda hand: _deal(rows, columns, symmetric, bits, cursors[hand], keys, *spans[hand]),
            range(len(spans)),
        )

    deal(np.empty(0, np.uint64))
    edges = np.append(0, np.cumsum(cursors.T, dtype=np.int64))
    cursors[:] = edges[:-1].reshape(-1, len(spans)).T
    deal(keys := np.empty(edges[-1], np.uint64))
    return [keys[first:last] for first, last in pairwise(edges[:: len(spans)][: bands + 1])]


@kernel
def _deal(
    rows: Ints,
    columns: Ints,
    symmetric: bool,
    bits: Ints,
    cursors: Ints,
    keys: Ints,
    first: int,
    last: int,
) -> None:
    """Advance each band's cursor past its pairs, and write their keys unless `keys` is empty.

    Record k is numbered 2 k, and its mirror image 2 k + 1.
    """
    row_bits, column_bits, record_bits = bits[0], bits[1], bits[2]
    one = np.uint64(1)
    row_mask, record_mask = (one << row_bits) - one, (one << record_bits) - one
    for k in range(np.uint64(first), np.uint64(last)):
        row, column = np.uint64(rows[k]), np.uint64(columns[k])
        for side in range(1 + symmetric):
            band = row >> row_bits
            if len(keys):
                pair = (row & row_mask) << column_bits | column
                keys[cursors[band]] = pair << record_bits | np.uint64(2 * k + side) & record_mask
            cursors[band] += one
            row, column = column, row


@kernel
def _count_rows(keys: Ints, bits: Ints, counts: Ints) -> None:
    """The distinct pairs in each row of a sorted band."""
    column_bits, record_bits = bits[1], bits[2]
    earlier = ~(keys[0] >> record_bits)
    for key in keys:
        pair = key >> record_bits
        counts[pair >> column_bits] += pair != earlier
        earlier = pair


@kernel
def _merge(keys: Ints, bits: Ints, weights: Floats, columns: Ints, sums: Floats, at: int) -> bool:
    """Write a sorted band's distinct pairs from `at` on. Returns whether any is lopsided.

    The two directions are summed apart, so that a pair and its mirror get the very same total.
    """
    record_bits = bits[2]
    one = np.uint64(1)
    column_mask, record_mask = (one << bits[1]) - one, (one << record_bits) - one
    # In a loop of their own, these far reads overlap.
    own = np.empty(len(keys) if len(weights) else 0)
    for k in range(len(own)):
        own[k] = weights[(keys[k] & record_mask) >> one]
    forth, back, lopsided = 0.0, 0.0, False
    for k in range(len(keys)):
        pair = keys[k] >> record_bits
        if len(own):
            is_mirror = float(keys[k] & one)
            forth = forth + (1 - is_mirror) * own[k]
            back = back + is_mirror * own[k]
        if k + 1 == len(keys) or keys[k + 1] >> record_bits != pair:
            columns[at] = pair & column_mask
            if len(own):
                sums[at] = forth + back
                lopsided |= abs(forth - back) > ROUNDING * forth
            at += 1
            forth, back = 0.0, 0.0
    return lopsided
