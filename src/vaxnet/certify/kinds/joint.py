"""The joint bound: as the shifted one, but the people of a small block choose their doses together.

Split A into the ties B within blocks, such as households, and the rest. The bound assumes that
P = A - B + diag(shift) is positive semidefinite. With f = P t, it is -t'f plus, for each block,

    the least over its doses of   cost + f'(diag(x + shift) - B)^-1 f

Doses at which that matrix is not positive definite miss the target within the block itself.
"""

from functools import cached_property

import numpy as np

from vaxnet.certify import semidefinite
from vaxnet.certify.kinds.base import Kind
from vaxnet.certify.tolerances import BLOCK_PEOPLE, ELIMINATED, WITNESSED
from vaxnet.linalg.blocks import Batch, Blocks, every_choice
from vaxnet.linalg.kernel import Floats
from vaxnet.model.instance import Instance


class Joint(Kind):
    parts = ("vector", "shift", "block")
    most_people = BLOCK_PEOPLE

    @cached_property
    def blocks(self) -> Blocks:
        """Any partition gives a bound. One with too large a block is replaced by single people."""
        labels = self.certificate.block
        if labels is None or np.unique(labels, return_counts=True)[1].max() > self.most_people:
            labels = np.arange(float(self.matrix.size))
        return Blocks(self.matrix.mutual, labels)

    @cached_property
    def field(self) -> Floats:
        return self.blocks.rest.times(np.array(self.vector)) + self.shift * self.vector

    def failure_probability(self) -> float | None:
        if not np.isfinite(self.shift).all():
            return None
        return semidefinite.failure_probability(self.blocks.rest, self.shift)

    def constant(self) -> tuple[float, float]:
        size = np.abs(self.vector)
        magnitude = size @ self.blocks.rest.times(size) + size**2 @ self.shift
        return -float((self.vector * self.field).sum()), float(magnitude)

    def sides(self, instance: Instance, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """An equal share of the block's least, plus what it rises by with this person's choice."""
        diagonals = np.stack((low, high)) * (ELIMINATED / WITNESSED) + self.shift
        sides = np.empty_like(diagonals)
        cost, field = np.outer((0, 1), instance.cost), self.field

        def solve(batch: Batch) -> None:
            terms = every_choice(batch, diagonals, cost, field)
            least = terms.min(axis=0)
            for place, members in enumerate(batch.members):
                own = terms.reshape(1 << place, 2, -1, len(members)).min(axis=(0, 2))
                sides[:, members] = least / len(batch.members) + (own - least)

        self.blocks.each(solve)
        return sides[0], sides[1]
