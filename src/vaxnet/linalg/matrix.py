"""A non-negative sparse matrix whose products run on every core with one fixed result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np
from scipy import sparse

from vaxnet.linalg.assemble import Assembly, assemble
from vaxnet.linalg.kernel import Floats, Ints, Mask, kernel
from vaxnet.linalg.tiles import Tiles
from vaxnet.runtime import in_parallel

Output = TypeVar("Output")

_BLOCK_WORK = 400_000  # Entries below which a thread costs more to wake than it saves.
_THREADED_VECTOR = 300_000
_CACHED_VECTOR = 500_000  # Gathering from a longer vector misses the cache, so it is tiled.
_SHORT_ROW = 12  # Sorting longer rows by length would gain nothing for the copy that it takes.
_BAND_BITS = 12
_IN_PLACE: Ints = np.empty(0, np.uint32)
UNIT_WEIGHTS: Floats = np.empty(0)


@dataclass(frozen=True, eq=False)
class Matrix:
    """Compressed rows with sorted columns. Row i lists those who expose i.

    `weights` is empty when every entry is 1, which cuts the memory that a product reads to a third.
    `cycles` holds the strong components, if every entry is known to lie within one.
    """

    starts: Ints
    columns: Ints
    weights: Floats
    symmetric: bool
    cycles: Ints | None = None

    @staticmethod
    def of(rows: Assembly, symmetric: bool) -> "Matrix":
        weights = UNIT_WEIGHTS if np.all(rows.sums == 1) else rows.sums
        return Matrix(rows.starts, rows.columns, weights, symmetric)

    @staticmethod
    def from_scipy(source: Any, symmetric: bool) -> "Matrix":
        rows = sparse.csr_array(source)
        rows.sort_indices()
        starts, columns = np.asarray(rows.indptr, np.int32), np.asarray(rows.indices, np.int32)
        return Matrix.of(Assembly(starts, columns, np.asarray(rows.data, np.float64)), symmetric)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.starts, self.columns, self.weights, self.symmetric)

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def entries(self) -> int:
        return len(self.columns)

    @property
    def work(self) -> int:
        """The rough number of operations in one step of an iteration on this matrix."""
        return self.entries + 8 * self.size + 10_000

    @property
    def proof_work(self) -> int:
        """As `work`, for a step towards a proof: a directed one also needs transposes and flows."""
        return self.work * (1 if self.symmetric else 5)

    @cached_property
    def scipy(self) -> Any:
        values = self.weights if len(self.weights) else np.ones(self.entries)
        return sparse.csr_array((values, self.columns, self.starts), shape=(self.size, self.size))

    @cached_property
    def _reversed(self) -> "Matrix":
        weights = self.weights if len(self.weights) else None
        rows = assemble(self.size, self.columns, self.rows(), weights, symmetric=False)
        return replace(Matrix.of(rows, symmetric=False), cycles=self.cycles)

    @property
    def transposed(self) -> "Matrix":
        return self if self.symmetric else self._reversed

    def rows(self) -> Ints:
        """The row of each entry."""
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.starts))

    @cached_property
    def components(self) -> Ints:
        """A label for each row's strongly connected component."""
        from scipy.sparse.csgraph import connected_components

        if self.cycles is not None:
            return self.cycles
        if self.size == 0:
            return np.empty(0, np.int32)
        return np.asarray(connected_components(self.scipy, connection="strong")[1])

    @cached_property
    def front(self) -> int:
        """The most people at one distance from a first person, whichever way contacts run.

        Each such ring cuts its component in two, so a small front means little fill in LU.
        """
        from scipy.sparse.csgraph import connected_components, dijkstra

        labels = connected_components(self.scipy, connection="weak")[1].astype(np.int64)
        firsts = np.unique(labels, return_index=True)[1]
        rings = dijkstra(self.scipy, False, firsts, unweighted=True, min_only=True)
        _, counts = np.unique(labels * self.size + rings.astype(np.int64), return_counts=True)
        return int(counts.max())

    @cached_property
    def _within_components(self) -> "Matrix":
        labels = self.components
        return replace(self.keeping(labels[self.rows()] == labels[self.columns]), cycles=labels)

    @property
    def cyclic(self) -> "Matrix":
        """The entries that lie on a cycle. No other entry bears on the spectrum."""
        return self if self.symmetric or self.cycles is not None else self._within_components

    @cached_property
    def core(self) -> tuple[Ints, "Matrix"]:
        """The rows that lie on a cycle, and the cyclic matrix among them alone."""
        cyclic = self.cyclic
        members = np.flatnonzero(np.diff(cyclic.starts))
        labels = np.unique(cyclic.components[members], return_inverse=True)[1]
        return members, replace(cyclic.induced(members), cycles=labels)

    @cached_property
    def _reciprocal(self) -> "Matrix":
        root = self.scipy.sqrt()
        return Matrix.from_scipy(root.multiply(root.T), symmetric=True)

    @property
    def mutual(self) -> "Matrix":
        """sqrt(a_ij a_ji): symmetric, and under any row scaling its radius is no larger."""
        return self if self.symmetric else self._reciprocal

    @cached_property
    def squared(self) -> "Matrix":
        """Each entry's square."""
        return replace(self, weights=self.weights**2) if len(self.weights) else self

    def among(self, kept: Mask) -> "Matrix":
        """The same rows, without the entries that touch anyone outside `kept`."""
        if kept.all():
            return self
        return self.keeping(np.repeat(kept, np.diff(self.starts)) & kept[self.columns])

    def induced(self, members: Ints) -> "Matrix":
        """The submatrix on these rows and columns, in their order."""
        if np.any(np.diff(members) <= 0):
            return Matrix.from_scipy(self.scipy[members][:, members], self.symmetric)
        kept = np.zeros(self.size, np.bool_)
        kept[members] = True
        inner, places = self.among(kept), np.cumsum(kept, dtype=np.int32) - 1
        starts = np.append(inner.starts[members], inner.starts[-1])
        return Matrix(starts, places[inner.columns], inner.weights, self.symmetric)

    def keeping(self, kept: Mask) -> "Matrix":
        """The same rows, with only these of the entries."""
        count = np.count_nonzero(kept)
        starts, columns = np.zeros(self.size + 1, np.int32), np.empty(count + 1, np.int32)
        weights = np.empty((count + 1) * bool(len(self.weights)))
        _keep(*self.arrays, kept, starts, columns, weights)
        return Matrix(starts, columns[:-1], weights[:-1], self.symmetric)

    def thinned(self, kept: Floats) -> "Matrix":
        """With this share of each entry's weight, and without those of which nothing is left."""
        scaled = Matrix(self.starts, self.columns, self.scipy.data * kept, self.symmetric)
        return scaled if kept.all() else scaled.keeping(kept > 0)

    def places(self, rows: Ints, columns: Ints) -> Ints:
        """Where these entries stand among the matrix's own, or -1."""
        own = np.append(self.rows().astype(np.int64) * self.size + self.columns, self.size**2)
        wanted = rows.astype(np.int64) * self.size + columns
        places = np.searchsorted(own, wanted)
        return np.where(own[places] == wanted, places, -1)

    @cached_property
    def arrays(self) -> tuple[Ints, Ints, Floats]:
        """For kernels. Unsigned offsets spare every look-up the test for a negative index."""
        return self.starts.view(np.uint32), self.columns.view(np.uint32), self.weights

    @cached_property
    def _row_blocks(self) -> list[tuple[int, int]]:
        count = min(16, 2 ** int(np.log2(max(1, self.work // _BLOCK_WORK))))
        if count == 1:
            return [(0, self.size)]
        work = self.starts + 8 * np.arange(self.size + 1)
        cuts = np.searchsorted(work, np.linspace(0, work[-1], count + 1)[:-1])
        return list(pairwise([*cuts.tolist(), self.size]))

    @cached_property
    def _by_length(self) -> tuple[Ints, Ints, Floats, Ints]:
        """The arrays with each band's rows sorted by length, and where each row belongs.

        The processor then foresees where a row ends, which saves up to half of a product's time.
        """
        lengths = np.diff(self.starts)
        bands = np.arange(self.size) >> _BAND_BITS
        order = np.argsort(bands << 32 | lengths, kind="stable").astype(np.uint32)
        starts = np.append(0, np.cumsum(lengths[order])).astype(np.uint32)
        entries = np.repeat(self.starts[order] - starts[:-1].view(np.int32), lengths[order])
        entries += np.arange(self.entries, dtype=np.int32)
        weights = self.weights[entries] if len(self.weights) else self.weights
        return starts, self.arrays[1][entries], weights, order

    @cached_property
    def _tiles(self) -> Tiles:
        return Tiles(*self.arrays)

    def times(self, vector: Floats, out: Floats | None = None) -> Floats:
        """A @ vector."""
        product = np.empty(self.size) if out is None else out
        if len(self._row_blocks) == 1:
            _multiply(*self.arrays, _IN_PLACE, vector, product, 0, len(product))
        elif self.size > _CACHED_VECTOR and self.entries:
            self._tiles.times(vector, product)
        else:
            short = self.entries <= _SHORT_ROW * self.size
            arrays = self._by_length if short else (*self.arrays, _IN_PLACE)
            in_parallel(lambda rows: _multiply(*arrays, vector, product, *rows), self._row_blocks)
        return product


def _restore(starts: Ints, columns: Ints, weights: Floats, symmetric: bool) -> Matrix:
    """Arrays can arrive from another process read-only."""
    return Matrix(np.array(starts), np.array(columns), np.array(weights), symmetric)


def in_blocks(loop: Callable[..., Output], size: int, *arguments: Any) -> Output:
    """Run `loop(*arguments, first, last)` over ranges that depend on `size` alone.

    Returns the sum of the ranges' results, each a number, a tuple of numbers or None.
    """
    if size < _THREADED_VECTOR:
        return loop(*arguments, 0, size)
    count = 2 if size < 8 * _THREADED_VECTOR else 8
    cuts = [size * block // count for block in range(count + 1)]
    parts: Any = in_parallel(lambda span: loop(*arguments, *span), list(pairwise(cuts)))
    if isinstance(parts[0], tuple):
        return cast(Output, tuple(map(sum, zip(*parts, strict=True))))
    return cast(Output, None if parts[0] is None else sum(parts))


@kernel
def _keep(
    starts: Ints, columns: Ints, weights: Floats, kept: Mask,
    new_starts: Ints, new_columns: Ints, new_weights: Floats,
) -> None:  # fmt: skip
    """Every entry is written, to spare a branch, so the new arrays have one place too many."""
    count = 0
    for i in range(len(starts) - 1):
        for k in range(starts[i], starts[i + 1]):
            new_columns[count] = columns[k]
            if len(weights):
                new_weights[count] = weights[k]
            count += kept[k]
        new_starts[i + 1] = count


@kernel
def _multiply(
    starts: Ints, columns: Ints, weights: Floats, places: Ints,
    v: Floats, out: Floats, first: int, last: int,
) -> None:  # fmt: skip
    """Rows first to last of A v, each written to its place."""
    for i in range(first, last):
        total = 0.0
        if len(weights):
            for k in range(starts[i], starts[i + 1]):
                total += weights[k] * v[columns[k]]
        else:
            for k in range(starts[i], starts[i + 1]):
                total += v[columns[k]]
        out[places[i] if len(places) else i] = total
