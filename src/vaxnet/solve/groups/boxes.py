"""Branching on shares: the box with the lowest bound is cut in two, until all pass the goal.

Each box's leaf is fitted at its locally cheapest shares. `certify.kinds.box` gives the formulas.
"""

import heapq
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vaxnet.certify.kinds.box import (
    FORMS,
    Parts,
    grid,
    halves,
    parts_of,
    pieces_for,
    row_terms,
)
from vaxnet.certify.tolerances import BOX_NUMBERS, BOX_ROWS
from vaxnet.linalg.kernel import Floats, kernel
from vaxnet.model.policy import Boxes, Leaf, Split
from vaxnet.solve.groups.local import Landscape
from vaxnet.solve.groups.witnesses import Pair, WitnessSearch
from vaxnet.solve.outcome import Ending
from vaxnet.solve.settings import SETTINGS

_DOUBTS = (0.03, 0.3)  # How far a share at an end may sway, for its range. Each is tried.


class _Fit(NamedTuple):
    """A leaf, the shares at which it was fitted, and for each group its `bend` and its `loss`."""

    value: float
    leaf: Leaf
    shares: Floats
    bend: Floats
    loss: Floats


@dataclass(eq=False)
class _Box:
    least: Floats
    most: Floats
    fits: list[_Fit]  # The best first.
    children: list["_Box"] = field(default_factory=list)

    @property
    def split(self) -> Split:
        fit = self.fits[0]
        width = self.most - self.least
        loss = fit.loss + 1e-9 * abs(fit.value) * width + 1e-100
        group = int(np.argmax(np.where(width > 0, loss, 0)))
        return Split(group, (self.least[group] + self.most[group]) / 2)


class BoxSearch:
    """`best` are the cheapest shares met that reach the target, if they cost less than `record`.

    Many groups get one box, which is fitted at the `pair` of a search over witnesses.
    """

    def __init__(
        self, land: Landscape, best: Floats, record: float, pair: Pair | None = None
    ) -> None:
        self.pair = pair
        self.land = land
        self.policy = land.policy
        self.best, self.record = best, record
        self.summing = land.policy.summing
        inside = (np.isin(np.arange(len(self.policy.group)), block) for block in land.blocks)
        self.blocks = [sparse.csr_array(self.summing * each) for each in inside]
        dense = BOX_ROWS if land.many else SETTINGS.dense_groups
        self.forms = FORMS if land.policy.matrix.size <= dense else FORMS[:1]

    def run(self, within: float | None, work: float) -> tuple[Boxes, float, Ending]:
        """Boxes whose bound is `within` a share of the record, that bound, and why it stopped.

        With no share, the bound is to pass the record, and the search ends if that is beaten.
        """
        first = self.best
        gap = -1e-8 if within is None else within
        land = self.land
        order = count()
        limit = land.spent + work
        root = self._only_box() if land.many else self._root(gap)
        waiting = [(root.fits[0].value, next(order), root)]
        ending = Ending.DONE
        while waiting[0][0] <= self.record * (1 - gap) and (within or self.best is first):
            if land.clock.expired() or land.spent > limit:
                ending = Ending.EFFORT if land.spent > limit else Ending.TIME
            elif 4 * (len(waiting) + 1) * self.policy.matrix.size > BOX_NUMBERS or land.many:
                ending = Ending.SIZE
            elif np.max(waiting[0][2].most - waiting[0][2].least) < 1e-9:
                ending = Ending.STALLED
            if ending != Ending.DONE:
                break
            box = heapq.heappop(waiting)[2]
            parts = halves(box.least, box.most, box.split)
            box.children = [self._child(*half, box, gap) for half in parts]
            for child in box.children:
                heapq.heappush(waiting, (child.fits[0].value, next(order), child))
        boxes = list[Split | Leaf]()
        unwritten = [root]
        while unwritten:
            box = unwritten.pop()
            boxes.append(box.split if box.children else box.fits[0].leaf)
            unwritten += reversed(box.children)
        return boxes, waiting[0][0], ending

    def _root(self, gap: float) -> _Box:
        """Every form, each fitted a few times, since a fit needs the bend that the last one had."""
        least, most = self.policy.box
        fits = []
        for form in self.forms:
            own = [self._fit(form, least, most, self.best, 0 * least)]
            while len(own) < 3 and own[-1].value < self.record * (1 - gap):
                if self.land.clock.expired():
                    break
                own.append(self._fit(form, least, most, own[-1].shares, own[-1].bend))
            fits.append(max(own, key=lambda fit: fit.value))
        fits.sort(key=lambda fit: -fit.value)
        # The mutual form stays short of the truth however small the box. So it is kept only where
        # it does the job at once or, with the mixed form, for a perfect vaccine.
        if fits[0].leaf.form != "mutual" or fits[0].value >= self.record * (1 - gap):
            return _Box(least, most, fits[:1])
        if self.policy.rates(most).all():
            return _Box(least, most, fits[1:2])
        return _Box(least, most, [fit for fit in fits if fit.leaf.form != "flow"])

    def _only_box(self) -> _Box:
        least, most = self.policy.box
        if self.pair is None:
            (search := WitnessSearch(self.policy, self.land.clock)).shares(self.land.clearance)
            self.pair = search.pair or Pair(self.best, *self.land.at(self.best)[2:])
        fits: list[_Fit] = []
        for form in reversed(self.forms):
            settled = any(fit.value > self.record * (1 - SETTINGS.one_box_gap) for fit in fits)
            if not fits or not (settled or self.land.clock.expired()):
                fits.append(self._fitted(form, self.pair, least, most))
        return _Box(least, most, [max(fits, key=lambda fit: fit.value)])

    def _child(self, least: Floats, most: Floats, parent: _Box, gap: float) -> _Box:
        fits: list[_Fit] = []
        for fit in parent.fits:
            if not fits or fits[-1].value < self.record * (1 - gap):
                fits.append(self._fit(fit.leaf.form, least, most, fit.shares, fit.bend))
        fits.sort(key=lambda fit: -fit.value)
        return _Box(least, most, fits if fits[0].leaf.form == "mutual" else fits[:1])

    def _fit(self, form: str, least: Floats, most: Floats, start: Floats, bend: Floats) -> _Fit:
        land, policy = self.land, self.policy
        # A flow cannot pass through people who may be immune, so they are taken to be.
        alive = (policy.rates(most) > 0) | (form == "mutual")
        lowest = np.where(policy.by_group(1.0 - alive * 1.0) > 0, most, least)
        shares = land.cheapest(start, lowest, most, 1e-6, bend)
        if policy.spent(shares) < self.record * (1 - 1e-6) and land.excess(most) < 0:
            met = land.repaired(land.cheapest(shares, *policy.box, 1e-12))
            if policy.spent(met) < self.record:
                self.best = met
                self.record = policy.spent(met)
        with np.errstate(all="ignore"):
            right, left = land.at(shares)[2:]
        pair = Pair(shares, right * (alive & land.matters(right * left)), left)
        return self._fitted(form, pair, least, most)

    def _fitted(self, form: str, pair: Pair, least: Floats, most: Floats) -> _Fit:
        policy = self.policy
        shares, right, left = pair
        with np.errstate(all="ignore"):
            # The best t is near the ratio of a row's rate to that at which the leaf is fitted.
            floor = np.nan_to_num(policy.rates(most) / policy.rates(shares)) * (form == "mixed")
            leaf = Leaf(form, right, left, 0 * floor, floor)
            parts = parts_of(policy, leaf)
            fits = []
            pace = policy.effect * policy.scale / policy.rates((least + shares) / 2) + 1e-3
            # A shift costs most where a share sways most. One at an end may sway too, or not.
            for doubt in (1.0,) if form == "flow" else _DOUBTS:
                sway = np.sqrt((shares - least) * (most - shares)) + doubt * (most - least) + 1e-4
                shift = _shift(parts, sway[policy.group] * pace, form == "mixed")
                fits.append(self._scaled(leaf._replace(shift=shift), parts, shares, least, most))
        return max(fits, key=lambda fit: fit.value)

    def _scaled(
        self, leaf: Leaf, parts: Parts, shares: Floats, least: Floats, most: Floats
    ) -> _Fit:
        """With the best multiple of the leaf for each block."""
        land, policy = self.land, self.policy
        marks = np.stack((shares, (least + most) / 2), axis=1)[:, None, :].repeat(2, axis=1)
        even = grid(policy, least, most, pieces_for(parts, leaf.shift))
        points = np.concatenate((even, marks), axis=2)
        costs, terms = row_terms(policy, land.clearance, parts, leaf.shift, points)
        terms, multiples = np.nan_to_num(terms, nan=-1e100, neginf=-1e100), np.zeros(len(terms))
        land.spent += 2e5 + 100 * terms.size + 50 * policy.matrix.entries
        total = self.summing @ costs
        factors = np.zeros(len(self.blocks))
        tables = [block @ terms for block in self.blocks]
        for k in list(range(len(tables))) * (1 if len(tables) == 1 else 3):
            total = total - factors[k] * tables[k]
            factors[k] = _best_factor(total, tables[k], land.unit)
            total = total + factors[k] * tables[k]
            multiples[land.blocks[k]] = factors[k]
        lowest = total.min(axis=1)
        first, last, own, middle = total[:, [0, -3, -2, -1]].T
        bend = (4 * middle - 2 * (first + last)) / (most - least) ** 2
        bend = np.nan_to_num(bend, posinf=0).clip(0)
        leaf = leaf._replace(left=leaf.left * multiples, shift=leaf.shift * multiples)
        slack = own - lowest + 0.01 * bend * (most - least) ** 2
        return _Fit(float(lowest.sum()), leaf, shares, bend, slack)


def _shift(parts: Parts, sway: Floats, offset: bool) -> Floats:
    """A shift that makes S semidefinite, with a small sum of shift sway^2.

    With `offset` it starts below 0 by the flow, whose curvature it then cancels.
    """
    shift = np.zeros(len(sway))
    if parts.symmetric is not None and (used := parts.symmetric.any(axis=1)).any():
        base = -parts.through[used] * offset
        sway = np.nan_to_num(sway[used], posinf=1e6)
        links = np.nan_to_num(parts.symmetric[np.ix_(used, used)] + np.diag(base))
        usual = np.abs(links) @ sway / sway + 1e-100
        vectors = np.random.default_rng(0).standard_normal((len(sway), 6)) * sway[:, None]
        ease = _needed(links, sway, vectors) + 0.01 * usual
        scaled = links / np.sqrt(ease) / np.sqrt(ease)[:, None]
        depth = -np.linalg.eigvalsh(scaled)[0] if np.isfinite(scaled).all() else 1.0
        shift[used] = base + max(depth, 0) * ease + 1e-8 * (ease * (1 + abs(depth)) + usual)
    return shift


@kernel
def _needed(links: Floats, sway: Floats, w: Floats) -> Floats:
    """The least shift, roughly, by its dual: rows w_i no longer than sway_i that minimise w'S w."""
    size, rank = w.shape
    shift, pull = np.zeros(size), np.zeros(rank)
    for _ in range(60):
        for i in range(size):
            length = 0.0
            for r in range(rank):
                pull[r] = -links[i, i] * w[i, r]
                for j in range(size):
                    pull[r] += links[i, j] * w[j, r]
                length += pull[r] ** 2
            shift[i] = max(np.sqrt(length) / sway[i] - links[i, i], 0.0)
            for r in range(rank):
                w[i, r] = -pull[r] / (links[i, i] + shift[i] + 1e-300)
    return shift


@kernel
def _best_factor(fixed: Floats, table: Floats, unit: float) -> float:
    """The m >= 0 at which the sum of each row's least of fixed + m table is highest."""
    low, high = np.log(1e-7 * unit), np.log(1e7 * unit)
    best = 0.0
    for _ in range(28):
        factor = np.exp((low + high) / 2)
        slope = 0.0
        for i in range(len(table)):
            least, own = np.inf, 0.0
            for k in range(table.shape[1]):
                if fixed[i, k] + factor * table[i, k] < least:
                    least = fixed[i, k] + factor * table[i, k]
                    own = table[i, k]
            slope += own
        if slope > 0:
            low = (low + high) / 2
            best = factor
        else:
            high = (low + high) / 2
    return best
