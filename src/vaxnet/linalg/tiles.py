"""A layout for products whose vector is too long for the processor's cache.

Entries are grouped into tiles of 2^12 rows by 2^15 columns, so that one tile gathers from 256 kB.
An entry is its row and column within the tile, in one word. Each row is still summed from left to
right, so the result does not depend on how the work is divided.
"""

from itertools import pairwise

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, kernel
from vaxnet.runtime import in_parallel

_ROW_BITS, _COLUMN_BITS = 12, 15
_COLUMN_MASK = (1 << _COLUMN_BITS) - 1
_BANDS_A_TASK = 64  # 2 MB of the result, which stays cached while the vector streams past.


class Tiles:
    def __init__(self, starts: Ints, columns: Ints, weights: Floats) -> None:
        size = len(starts) - 1
        bands = -(-size >> _ROW_BITS)
        tasks = 2 * -(-bands // (2 * _BANDS_A_TASK))
        self.spans = list(pairwise(bands * task // tasks for task in range(tasks + 1)))
        offsets = np.zeros((bands, (size >> _COLUMN_BITS) + 2), np.uint32)
        self.arrays = (offsets, np.empty(len(columns), np.uint32), np.empty(len(weights)))
        in_parallel(lambda span: _fill(starts, columns, weights, *self.arrays, *span), self.spans)

    def times(self, vector: Floats, out: Floats) -> None:
        in_parallel(lambda span: _multiply(*self.arrays, vector, out, *span), self.spans)


@kernel
def _fill(
    starts: Ints,
    columns: Ints,
    weights: Floats,
    offsets: Ints,
    places: Ints,
    values: Floats,
    first: int,
    last: int,
) -> None:
    """Counting-sort each band of rows by tile. Tile (b, t) is offsets[b, t] : offsets[b, t + 1]."""
    cursor = np.empty(offsets.shape[1], np.uint32)
    for band in range(first, last):
        top = band << _ROW_BITS
        bottom = min((band + 1) << _ROW_BITS, len(starts) - 1)
        offsets[band, 0] = starts[top]
        for k in range(starts[top], starts[bottom]):
            offsets[band, (columns[k] >> _COLUMN_BITS) + 1] += 1
        for tile in range(len(cursor) - 1):
            cursor[tile] = offsets[band, tile]
            offsets[band, tile + 1] += offsets[band, tile]
        for i in range(top, bottom):
            for k in range(starts[i], starts[i + 1]):
                tile = columns[k] >> _COLUMN_BITS
                places[cursor[tile]] = (i - top) << _COLUMN_BITS | columns[k] & _COLUMN_MASK
                if len(weights):
                    values[cursor[tile]] = weights[k]
                cursor[tile] += 1


@kernel
def _multiply(
    offsets: Ints, places: Ints, values: Floats, v: Floats, out: Floats, first: int, last: int
) -> None:
    """The rows of A v in bands first to last."""
    shift, mask = np.uint64(_COLUMN_BITS), np.uint64(_COLUMN_MASK)
    out[first << _ROW_BITS : last << _ROW_BITS] = 0.0
    for tile in range(offsets.shape[1] - 1):
        part = v[tile << _COLUMN_BITS :]
        for band in range(first, last):
            rows = out[band << _ROW_BITS :]
            if len(values):
                for k in range(offsets[band, tile], offsets[band, tile + 1]):
                    rows[places[k] >> shift] += values[k] * part[places[k] & mask]
            else:
                for k in range(offsets[band, tile], offsets[band, tile + 1]):
                    rows[places[k] >> shift] += part[places[k] & mask]
