"""What a solver sees where each unit takes one of a few options: a menu, or cuts in contact.

A `choice` holds each unit's option. Option 0 is to do nothing, and costs nothing.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.instance import Instance
from vaxnet.model.units import NOTHING_LEFT


@dataclass(frozen=True, eq=False)
class Choices(ABC):
    """With nothing chosen, the radius is that of diag(1 / low) `matrix`. It is to be at most 1.

    `cost` has a row an option and a column a unit, and is infinite where an option is barred.
    At most `stock[k]` units can take option k.
    """

    matrix: Matrix
    low: Floats
    cost: Floats
    stock: Floats

    @property
    def nothing(self) -> Ints:
        return np.zeros(self.cost.shape[1], np.int64)

    @cached_property
    def prices(self) -> Floats:
        """Of every option that some unit can take, but for doing nothing."""
        return self.cost[1:][self.cost[1:] < np.inf]

    def costs(self, choice: Ints) -> Floats:
        return self.cost[choice, np.arange(len(choice))]

    def spent(self, choice: Ints) -> float:
        return math.fsum(self.costs(choice)[choice > 0].tolist())

    def spare(self, choice: Ints) -> Floats:
        """What is left of each stock."""
        return self.stock - np.bincount(choice, minlength=len(self.stock))

    def scaled(self, factor: float) -> Self:
        """The same question with the target R multiplied by a factor."""
        return replace(self, low=self.low * factor)

    @abstractmethod
    def system(self, choice: Ints) -> tuple[Matrix, Floats]:
        """A and y, such that the radius of diag(y) A is the choice's R over the target."""

    @abstractmethod
    def changes(self, choice: Ints, right: Floats, left: Floats) -> Floats:
        """About how much each option, in place of the present one, would add to the burden.

        `right` is each person's burden, and `left` its mirror on the transposed network.
        """

    @abstractmethod
    def strongest(self) -> Ints:
        """The choice with the lowest R, if stocks did not run out."""


@dataclass(frozen=True, eq=False)
class Steps(Choices):
    """The units are people. Option k multiplies a person's resistance by `factor[k]`."""

    factor: Floats

    @cached_property
    def resistance(self) -> Floats:
        return self.low * self.factor

    @cached_property
    def envelope(self) -> Instance:
        """As if each person's only option were their strongest."""
        return self.between(self.nothing, self.strongest())

    def between(self, lower: Ints, upper: Ints) -> Instance:
        low, high = (self.resistance[each, np.arange(len(each))] for each in (lower, upper))
        return Instance(self.matrix, low, high, self.costs(upper) - self.costs(lower), low)

    def system(self, choice: Ints) -> tuple[Matrix, Floats]:
        return self.matrix, 1 / self.resistance[choice, np.arange(len(choice))]

    def changes(self, choice: Ints, right: Floats, left: Floats) -> Floats:
        inward = self.matrix.times(right)
        outward = inward if self.matrix.symmetric else self.matrix.transposed.times(left)
        return (1 / self.resistance - self.system(choice)[1]) * ((1 + inward) * (1 + outward))

    def strongest(self) -> Ints:
        return np.asarray(self.factor.argmax(axis=0))


class Parts(NamedTuple):
    """By unit, the two-way contacts that it holds, and what its cut takes off each one's weight."""

    starts: Ints
    ones: Ints
    others: Ints
    loss: Floats


class Holdings:
    """`shares` has a row for each entry of the matrix, and says how much of it each unit holds."""

    def __init__(self, matrix: Matrix, shares: Any, cut: float) -> None:
        self.matrix, self.shares, self.cut = matrix, sparse.csr_array(shares), cut

    @cached_property
    def rows(self) -> Ints:
        return self.matrix.rows()

    def kept(self, closed: Ints | Floats) -> Floats:
        """The share of each entry that is left."""
        kept = 1 - self.cut * (self.shares @ closed)
        return np.where(kept > NOTHING_LEFT, kept, 0.0)

    def summed(self, right: Floats, left: Floats) -> Floats:
        """What each unit's cut takes off left' A right."""
        flow = left[self.rows] * self.matrix.scipy.data * right[self.matrix.columns]
        return np.asarray(self.cut * (flow @ self.shares))

    @cached_property
    def parts(self) -> Parts:
        """Of `Matrix.mutual`. Where a pair's two ways differ, a cut takes no more than this."""
        matrix, shares = self.matrix, self.shares
        upper = np.flatnonzero(self.rows < matrix.columns)
        weights = matrix.scipy.data[upper]
        if matrix.symmetric:
            shares = shares[upper]
        else:
            back = matrix.places(matrix.columns[upper], self.rows[upper])
            both = back >= 0
            upper, back = upper[both], back[both]
            weights = np.sqrt(weights[both] * matrix.scipy.data[back])
            shares = shares[upper].maximum(shares[back])
        by_unit = sparse.csc_array(shares)
        entries = upper[by_unit.indices]
        loss = self.cut * by_unit.data * weights[by_unit.indices]
        starts = by_unit.indptr.astype(np.int64)
        return Parts(starts, self.rows[entries], matrix.columns[entries], loss)

    @cached_property
    def squares(self) -> Any:
        return self.shares.power(2)


@dataclass(frozen=True, eq=False)
class Cuts(Choices):
    """The units hold contacts, and their one option is to be restricted."""

    holdings: Holdings

    def system(self, choice: Ints) -> tuple[Matrix, Floats]:
        kept = self.holdings.kept(choice)
        if self.matrix.symmetric:  # Entries of 0 do no harm there, and leaving them is quicker.
            return replace(self.matrix, weights=self.matrix.scipy.data * kept), 1 / self.low
        return self.matrix.thinned(kept).cyclic, 1 / self.low

    def changes(self, choice: Ints, right: Floats, left: Floats) -> Floats:
        """With the echo: a contact that is opened raises the burden at its own two ends."""
        own = self.holdings
        gain = own.summed(right, left)
        echo = np.zeros(len(gain))
        if self.matrix.symmetric:
            back = (own.cut * self.matrix.scipy.data * right[self.matrix.columns]) ** 2
            echo = (back / self.low[own.rows]) @ own.squares
        return np.stack(((gain + echo) * choice, np.minimum(echo - gain, -gain / 4) * (1 - choice)))

    def strongest(self) -> Ints:
        return np.where(self.cost[1] < np.inf, 1, 0)
