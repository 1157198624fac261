"""A log's records by infector, each one's in the order in which they begin."""

import numpy as np

from vaxnet import limits
from vaxnet.linalg.kernel import Floats, Ints, Mask, kernel
from vaxnet.model.timeline import Timeline

_BYTES_AN_ENTRY = 28
_CHUNK = 2_000_000  # Records, between returns to Python.


def rows_in_order(
    log: Timeline, beta: Floats, infectiousness: Floats
) -> tuple[Ints, Ints, Floats, Floats, Floats, Floats]:
    """The `starts`, `targets` and `reach` of a `Contagion`, and then its `Records`.

    A record of weight w has the hazard w beta: beta is the rate along a mean contact of 1.
    """
    size = len(beta)
    counts = np.zeros(size + 1, np.int64)
    chunks = [log.order[first : first + _CHUNK] for first in range(0, len(log.order), _CHUNK)]
    for records in chunks:
        for people in (log.sources[records], log.targets[records[log.two_way[records]]]):
            counts[1:] += np.bincount(people, minlength=size)
    entries = int(counts.sum())
    limits.check_size(size, entries // 2, "the log in its order")
    limits.check_memory(entries * _BYTES_AN_ENTRY, "the log in its order")
    starts = np.cumsum(counts).astype(np.int32).view(np.uint32)
    targets = np.empty(entries, np.uint32)
    reach, begins = np.empty(entries), np.empty(entries)
    lasting = log.lengths is not None
    ends, longest = np.empty(entries * lasting), np.zeros(size * lasting)
    filled, totals = starts[:-1].astype(np.int64), np.zeros(size)
    shed = np.array(infectiousness)
    for records in chunks:
        began = log.in_model(log.starts[records])
        lengths = np.empty(0) if log.lengths is None else log.lengths[records] * log.unit
        weights = np.ones(len(records)) if log.weights is None else log.weights[records]
        pairs = (log.sources[records].astype(np.int64), log.targets[records].astype(np.int64))
        given = (*pairs, log.two_way[records], began, lengths, weights.astype(np.float64))
        _deal(*given, beta, shed, filled, totals, targets, reach, begins, ends, longest)
    return starts, targets, reach, begins, ends, longest


def records_in_rows(log: Timeline) -> Ints:
    """The record behind each entry of those rows."""
    turns = np.repeat(log.order, 1 + log.two_way[log.order])
    back = np.append(False, turns[1:] == turns[:-1])
    return turns[np.argsort(np.where(back, log.targets[turns], log.sources[turns]), kind="stable")]


@kernel
def _deal(
    sources: Ints,
    others: Ints,
    two_way: Mask,
    began: Floats,
    lengths: Floats,
    weights: Floats,
    beta: Floats,
    shed: Floats,
    filled: Ints,
    totals: Floats,
    targets: Ints,
    reach: Floats,
    begins: Floats,
    ends: Floats,
    longest: Floats,
) -> None:
    """Add each record to the row of its source and, if it is two-way, of the other."""
    for k in range(len(sources)):
        j, i = sources[k], others[k]
        for _ in range(1 + two_way[k]):
            place = filled[j]
            filled[j] += 1
            totals[j] += beta[i] * weights[k] * shed[j]
            targets[place], reach[place], begins[place] = i, totals[j], began[k]
            if len(lengths):
                ends[place] = began[k] + lengths[k]
                longest[j] = max(longest[j], lengths[k] * 1.000001 + 1e-9)
            j, i = i, j
