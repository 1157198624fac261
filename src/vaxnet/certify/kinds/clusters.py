"""The cluster bound. A row says that some people's doses weigh at least so much in every plan.

Each row is checked by solving its cluster alone. For any multipliers m >= 0, the cost is at least

    the sum of m_r need_r + the sum of min(0, cost_i - the sum of m_r weight_ri)

so clusters with nobody in common add up. Whole doses that meet the rows may cost more than that,
which HiGHS has to show again.
"""

import math

import numpy as np

from vaxnet.certify.exhaustion import cheapest
from vaxnet.certify.programs import least_whole
from vaxnet.certify.response import Response
from vaxnet.certify.tolerances import BOUND_ROUNDING, CLUSTER_PEOPLE, CLUSTER_WORK, INTEGER_NODES
from vaxnet.model.certificate import Clusters, Row
from vaxnet.runtime import in_parallel

_TASKS = 500


def cluster_bound(response: Response, clusters: Clusters) -> float:
    """A row counts for no more than it is found to need."""
    if not np.isfinite([clusters.whole, *clusters.multipliers]).all():
        return 0.0
    size = 1 + len(clusters.rows) // _TASKS
    tasks = [clusters.rows[first : first + size] for first in range(0, len(clusters.rows), size)]
    done = in_parallel(lambda task: [_recomputed(response, row) for row in task], tasks)
    rows = [row for task in done for row in task]
    value = linear_bound(response, Clusters(rows, clusters.multipliers))
    if clusters.whole <= value or not any(row.need for row in rows):
        return value
    needed = [row for row in rows if row.need]
    whole = least_whole(response.cost, needed, clusters.whole, INTEGER_NODES, until_refuted=True)
    return max(value, whole.bound)


def linear_bound(response: Response, clusters: Clusters) -> float:
    """For rows that are known to hold, and that name people by their places in K."""
    if not clusters.rows:
        return 0.0
    people, weights, needs = zip(*clusters.rows, strict=True)
    multipliers = np.maximum(clusters.multipliers, 0)
    parts = np.concatenate(weights) * np.repeat(multipliers, list(map(len, people)))
    left = response.cost - np.bincount(np.concatenate(people), parts, len(response.cost))
    total, size = math.fsum((multipliers * needs).tolist()), float(parts.sum())
    short = float(np.minimum(left, 0).sum())
    if clusters.multipliers.tolist() == [1.0]:
        size = total - short  # Nothing was multiplied, so dear people who cancel cost no accuracy.
    return total + short - BOUND_ROUNDING * size


def _recomputed(response: Response, row: Row) -> Row:
    places = response.places(row.people)
    sound = np.all(row.weights > 0) and np.isfinite([row.need, *row.weights]).all()
    if places is None or not (sound and 0 < len(places) <= CLUSTER_PEOPLE):
        return Row(row.people[:0], row.weights[:0], 0.0)
    least = cheapest(response.among(places), row.weights, CLUSTER_WORK)[0]
    return Row(places, row.weights, min(max(row.need, 0.0), float(least[-1])))
