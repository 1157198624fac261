"""The bound on coverage by group, for a box of shares.

Let G_ij = left_i K_ij right_j, and split it into a symmetric part S and a rest. Weighing row i of
any witness by left_i right_i t_i^2, the symmetric part gives t'S t, and the rest the flow bound. If
S + diag(shift) is semidefinite, t'S t lies above its tangent at t = 1, less the sum of shift t^2.
So with f = (S + diag(shift)) 1, and q the flow through each row, every plan has

    constant + the sum of (2 f t + 2 q log t - (left right x + shift) t^2) <= 0

where x is the row's resistance. Each t may depend on its own group's share. Adding the cost, each
group's least can be taken apart from the others'. There are three forms:

- flow: S is 0. It suits any matrix, and is exact only on a small box.
- mixed: S is nearly the harmonic mean of the flow F and its transpose, and t has a floor. For one
  pair with flows a and b, and p = t_i t_j, the least of its two entries less their net flow has the
  slope sqrt((a - b)^2 + 4 a b p^2) in log p. That is convex in p, so its chord from the floor of p
  to 1 gives a lower bound whose slope is 2 S p + a + b - 2 S.
- mutual: S is their geometric mean, and there is no rest. It allows a perfect vaccine.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vaxnet.certify.kinds.flow import balanced_flow
from vaxnet.certify.semidefinite import is_definite
from vaxnet.certify.tolerances import BOUND_ROUNDING, BOX_PIECES, BOX_ROWS, WITNESSED
from vaxnet.linalg.kernel import Floats
from vaxnet.model.policy import Boxes, Leaf, Policy, Split

FORMS = ("flow", "mixed", "mutual")


class Parts(NamedTuple):
    """S, or None for the flow; and for each row left right, q, its constant and t's floor."""

    symmetric: Floats | None
    weight: Floats
    through: Floats
    constant: Floats
    floor: Floats


def parts_of(policy: Policy, leaf: Leaf) -> Parts:
    form, right, left = leaf[:3]
    kept = (right > 0) & (left > 0) & (policy.scale > 0)
    matrix = policy.matrix.among(kept).cyclic
    size = policy.matrix.size
    rows = matrix.rows()
    weight = left * right * kept
    zeros = np.zeros(size)
    entries = left[rows] * matrix.scipy.data * right[matrix.columns]

    def table(values: Floats) -> Floats:
        cells = np.zeros((size, size))
        cells[rows, matrix.columns] = values
        return cells

    def by_row(values: Floats) -> Floats:
        return np.bincount(rows, values, size).astype(np.float64)

    if form == "mutual":
        roots = table(np.sqrt(entries))
        return Parts(roots * roots.T, weight, zeros, zeros, zeros)
    flow = balanced_flow(matrix, left, right)
    symmetric, floor = None, zeros
    ratios = np.where(flow > 0, entries / flow, 1.0)
    if form == "mixed":
        floor = leaf.floor.clip(0, 1) * kept
        stretch, a = table(np.sqrt(ratios)), table(flow)
        stretch = stretch * stretch.T
        total = a + a.T
        p = np.minimum(np.outer(floor, floor) * stretch, 1)
        mutual = a / total * a.T / total
        chord = 2 * mutual * (1 + p) / (1 + np.sqrt(((a - a.T) / total) ** 2 + 4 * mutual * p * p))
        shared = np.where(total > 0, chord * total, 0.0)
        shared = np.minimum(shared, shared.T)
        symmetric = shared * stretch
        flow = flow - shared[rows, matrix.columns]
    return Parts(symmetric, weight, by_row(flow), by_row(flow * (1 + np.log(ratios))), floor)


def grid(policy: Policy, least: Floats, most: Floats, pieces: int) -> Floats:
    """For each group, the two ends of each piece of its range: shape (groups, 2, pieces)."""
    even = np.linspace(least, most, pieces + 1, axis=1)
    points = np.sort(np.hstack((even, np.clip(policy.corners, least[:, None], most[:, None]))))
    return np.stack((points[:, :-1], points[:, 1:]), axis=1)


def row_terms(
    policy: Policy, clearance: Floats, parts: Parts, shift: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """Each row's cost and its term at the points of a grid.

    Both are concave on a piece, so their least is at an end. The term is so with one t for the
    whole piece, and also with the best t if that has no floor and the shift is not negative.
    """

    def column(values: Floats) -> Floats:
        return values[:, None, None]

    coverage = np.clip(shares[policy.group], column(policy.low), column(policy.high))
    rates = column(policy.scale) * (1 - column(policy.effect) * coverage)
    weight = column(parts.weight * clearance * WITNESSED)
    load = np.where(weight > 0, weight / rates, 0.0) + column(shift)
    pull = shift if parts.symmetric is None else parts.symmetric.sum(axis=1) + shift
    f, q = column(pull), column(parts.through)
    middle = np.maximum(load.mean(axis=1, keepdims=True), -1e-3 * column(shift))
    fitted = np.where((column(shift) < 0) | (column(parts.floor) > 0), middle, load)
    best = (f + np.sqrt(np.maximum(f * f + 4 * fitted * q, 0))) / (2 * fitted)
    t = np.maximum(np.where((fitted > 0) & (fitted < np.inf), best, 0.0), column(parts.floor))
    terms = 2 * f * t + np.where(q != 0, 2 * q * np.log(t), 0) - np.where(t > 0, load * t * t, 0)
    terms += column(parts.constant - pull)
    costs = column(policy.size * policy.cost) * (coverage - column(policy.low))
    return costs.reshape(len(shift), -1), terms.reshape(len(shift), -1)


def pieces_for(parts: Parts, shift: Floats) -> int:
    return BOX_PIECES if shift.min() < 0 or parts.floor.any() else 1


def checked_parts(policy: Policy, leaf: Leaf) -> Parts | None:
    """None if the leaf proves nothing. Of S only the sums of its rows are kept, as one column."""
    too_large = leaf.form != "flow" and policy.matrix.size > BOX_ROWS
    if leaf.form not in FORMS or too_large or not np.isfinite(leaf[1:]).all():
        return None
    with np.errstate(all="ignore"):
        parts = parts_of(policy, leaf)
        if parts.symmetric is None:
            return parts
        sums = parts.symmetric.sum(axis=1, keepdims=True)
        return (
            parts._replace(symmetric=sums)
            if _is_semidefinite(parts.symmetric, leaf.shift)
            else None
        )


def leaf_bound(
    policy: Policy,
    clearance: Floats,
    parts: Parts | None,
    leaf: Leaf,
    least: Floats,
    most: Floats,
) -> float:
    """The least that a plan in this box can cost: at worst, the cost of its lower corner."""
    floor = policy.spent(least)
    if parts is None:
        return floor
    shift = leaf.shift * (leaf.form != "flow")
    with np.errstate(all="ignore"):
        knots = grid(policy, least, most, pieces_for(parts, shift))
        costs, terms = row_terms(policy, clearance, parts, shift, knots)
        lowered = costs + terms - 10 * BOUND_ROUNDING * (costs + np.abs(terms))
        size = np.abs(shift).sum() + 20 * np.abs(parts.through).sum()
        size += 0 if parts.symmetric is None else parts.symmetric.sum()
        value = float((policy.summing @ lowered).min(axis=1).sum() - 10 * BOUND_ROUNDING * size)
    return max(value, floor) if math.isfinite(value) else floor


def _is_semidefinite(symmetric: Floats, shift: Floats) -> bool:
    diagonal = symmetric.diagonal() + shift
    used = symmetric.any(axis=1) | (shift != 0)
    block = symmetric[np.ix_(used, used)]
    return bool(np.all(diagonal[used] > 0)) and is_definite(block, diagonal[used] ** -0.5)


def boxes_bound(policy: Policy, clearance: Floats, boxes: Boxes) -> float:
    return bound_by_clearance(policy, boxes)(clearance)


def bound_by_clearance(policy: Policy, boxes: Boxes) -> Callable[[Floats], float]:
    """The least over the leaves. It is 0 if they do not fill the whole range of shares."""
    waiting = [policy.box]
    leaves = []
    nodes = iter(boxes)
    while waiting:
        least, most = waiting.pop()
        node = next(nodes, None)
        if node is None or (isinstance(node, Split) and not math.isfinite(node.at)):
            return lambda _: 0.0
        if isinstance(node, Split):
            waiting += reversed(halves(least, most, node))
        else:
            leaves.append((checked_parts(policy, node), node, least, most))

    def bound(clearance: Floats) -> float:
        if clearance.min() <= 0:
            return 0.0
        return min(leaf_bound(policy, clearance, *leaf) for leaf in leaves)

    return bound


def halves(least: Floats, most: Floats, split: Split) -> list[tuple[Floats, Floats]]:
    own = np.arange(len(least)) == split.group
    at = np.clip(split.at, least, most)
    return [(least, np.where(own, at, most)), (np.where(own, at, least), most)]
