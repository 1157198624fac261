"""A menu: the joint bound with each block's least term softened, and choices that are near it."""

from dataclasses import replace

import numpy as np

from vaxnet.certify.choices import ChoiceBound, largest_block, refuted
from vaxnet.linalg.blocks import UNSTABLE, Batch, Blocks, every_choice, moments
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.certificate import Certificate
from vaxnet.model.choices import Steps
from vaxnet.runtime import Clock
from vaxnet.solve.bounding.ascent import ascend
from vaxnet.solve.bounding.search import cooled
from vaxnet.solve.bounding.shift import Shifter
from vaxnet.solve.choices.moves import best_steps, radius_of
from vaxnet.solve.choices.swaps import swapped
from vaxnet.solve.partial.fractional import guide
from vaxnet.solve.settings import SETTINGS
from vaxnet.solve.ties import close_blocks


class MenuRelaxation:
    """The best certificate so far, and each option's `shares` in its softened minimum."""

    def __init__(self, steps: Steps) -> None:
        self.steps = steps
        self.unit = float(np.median(steps.prices[steps.prices > 0])) if steps.prices.any() else 1.0
        self.best = 0.0
        self.certificate = Certificate("paper", np.zeros(steps.matrix.size))
        self.shares = np.eye(len(steps.cost), 1) * np.ones(steps.matrix.size)
        self._tried = {0}

    def search(self, effort: float, enough: float, clock: Clock) -> None:
        """With everyone alone, and then in blocks if the bound is still short of `enough`."""
        own = self.steps
        matrix = own.matrix.mutual
        if matrix.entries == 0:
            return
        priced = replace(own.envelope, cost=np.where(own.envelope.open, self.unit, 0.0))
        with clock.share(0.3):
            hint = guide(priced, max(1 - radius_of(own, own.strongest()), 0.0), clock, None)
        start = np.sqrt(hint.relaxation.right * hint.relaxation.left)
        sway = start * np.minimum(hint.worth, 1) ** 2
        total = min(effort, 1) ** 0.5 * np.clip(SETTINGS.bound_work / 4 / matrix.work, 70, 360)
        temperatures = SETTINGS.temperatures[: 6 if total > 200 else 4]
        sweeps = int(np.clip(effort * SETTINGS.bound_work / 50 / matrix.work, 6, 40))
        efforts = (temperatures, round(total / len(temperatures)), sweeps)
        largest = largest_block(len(own.cost), matrix.size, effort * SETTINGS.menu_choices)
        sizes = {int(matrix.size <= SETTINGS.crowd), max(largest, 3 * (len(own.cost) < 5))}
        for most in sorted(sizes - self._tried):
            if self.best >= enough or clock.expired():
                break
            self._tried.add(most)
            smooth = SmoothMenu(own, close_blocks(priced, most), self.unit)
            everyone = np.arange(matrix.size)
            for _ in cooled(smooth, Shifter(smooth.rest), everyone, start, sway, *efforts, clock):
                if clock.expired():
                    break
            if smooth.best > self.best:
                self.shares = smooth.shares
                self._offer(smooth.certificate)

    def _offer(self, certificate: Certificate) -> None:
        """A shift that falls just short of its proof is raised."""
        assert certificate.shift is not None
        for factor in (1.0, 1.003, 1.03, 1.3):
            bound = ChoiceBound(
                self.steps.matrix, replace(certificate, shift=factor * certificate.shift)
            )
            if bound.failure_probability is not None:
                if (value := bound.value(self.steps)) > self.best:
                    self.best, self.certificate = value, bound.certificate
                return

    def attempt(self, turn: int, best: Ints | None, work: float, clock: Clock) -> Ints:
        """At first each person's likeliest option, within the stocks. Then swaps on the best."""
        own = self.steps
        if best is not None and turn:
            doubt = 0.1 * np.log(1 + 1e-4 - self.shares.max(axis=0))
            return swapped(own, best, doubt, work, np.random.default_rng(turn), clock)
        choice = own.nothing
        for _ in own.stock:
            wanted = (self.shares > self.shares[0]) & (own.cost < np.inf) & (choice == 0)
            units, options = best_steps(own.spare(choice), self.shares, wanted)
            choice[units] = options
        return choice


class SmoothMenu:
    """As `SmoothJoint`, for any number of options. It also climbs the root of each scarcity."""

    def __init__(self, steps: Steps, blocks: Blocks, unit: float) -> None:
        self.steps, self.blocks, self.rest, self.unit = steps, blocks, blocks.rest, unit
        self.refuted = {id(batch): refuted(steps, batch) for batch in blocks.batches}
        self.limited = np.flatnonzero(steps.stock < steps.matrix.size)
        self.roots = np.zeros(len(self.limited))
        self.width = unit
        self.shift = np.ones(steps.matrix.size)
        self.moved, self.variance = np.empty((2, steps.matrix.size))
        self.shares = np.empty(steps.cost.shape)
        self.best = 0.0
        self.certificate = Certificate("paper", np.zeros(steps.matrix.size))

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        value, gradient = self._with_roots(np.append(vector, self.roots))
        return value, gradient[: len(vector)]

    def _with_roots(self, point: Floats) -> tuple[float, Floats]:
        own = self.steps
        vector, roots = np.split(point, [own.matrix.size])
        scarcity = np.zeros(len(own.stock))
        scarcity[self.limited] = self.unit * roots**2
        field = self.rest.times(vector) + self.shift * vector
        diagonals, cost = own.resistance + self.shift, own.cost + scarcity[:, None]

        def solve(batch: Batch) -> tuple[float, float]:
            people = batch.members
            terms = every_choice(batch, diagonals, cost, field) + self.refuted[id(batch)]
            least = np.minimum(terms, UNSTABLE, out=terms).min(axis=0)
            chances = np.exp(np.maximum((least - terms) / self.width, -60))
            chances /= (total := chances.sum(axis=0))
            self.moved[people], self.variance[people] = moments(batch, diagonals, field, chances)
            for members in people:
                chances = chances.reshape(len(cost), -1, len(members))
                self.shares[:, members] = chances.sum(axis=1)
                chances = chances.sum(axis=0)
            return np.sum(least - self.width * np.log(total)), least.sum()

        constant = vector @ field + scarcity[self.limited] @ own.stock[self.limited]
        soft, exact = np.sum(self.blocks.each(solve), axis=0) - constant
        if self.best < exact < np.inf:
            self.best = exact
            labels = self.blocks.labels
            self.certificate = Certificate(
                "joint", vector, self.shift, block=labels, scarcity=scarcity[1:]
            )
        self.moved -= vector
        wanted = self.shares[self.limited].sum(axis=1) - own.stock[self.limited]
        slope = self.rest.times(self.moved) + self.shift * self.moved
        return soft, 2 * np.append(slope, self.unit * roots * wanted)

    @property
    def sway(self) -> Floats:
        return np.sqrt(self.moved**2 + self.variance)

    def climb(self, vector: Floats, temperature: float, steps: int, clock: Clock) -> Floats:
        low = self.steps.low
        self.width = 0.5 * temperature * self.unit
        self.roots = np.maximum(np.abs(self.roots), 0.1)  # At 0 their slope would be 0 too.
        self(vector)
        softer = 1 / (0.5 / low + 1 / (self.shift + 0.3 * low))
        bend = 2 * self.shift**2 * self.variance / self.width
        torn = (self.shares * (1 - self.shares))[self.limited].sum(axis=1) + 1
        curvature = 2 * np.append(bend + softer, self.unit * torn * (1 + self.unit / self.width))
        point = ascend(self._with_roots, np.append(vector, self.roots), curvature, steps, clock)
        vector, self.roots = np.split(point, [len(vector)])
        return vector
