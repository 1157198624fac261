"""Several measures, of which each person gets at most one."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints, Mask

EFFECTS = ("efficacy", "efficacy_infectiousness", "efficacy_severity")


class Product(NamedTuple):
    """One row of a menu: a vaccine, a course of them, a treatment or isolation."""

    name: str
    cost: float
    efficacy: float
    efficacy_infectiousness: float
    efficacy_severity: float
    delay: float
    stock: float = math.inf

    @property
    def left(self) -> float:
        """What it leaves of every chain of infection through its owner."""
        return (1 - self.efficacy) * (1 - self.efficacy_infectiousness)


@dataclass(frozen=True)
class MeasureUse:
    """How many people a plan gives one measure, and what that costs."""

    name: str
    count: float
    cost: float


@dataclass(frozen=True, eq=False)
class Menu:
    """Arrays have an entry a person or group, and `allowed` has a row a product.

    A product costs someone its price times their `cost_factor`. `offer` is the product that their
    dose would be, counted from 1. It is 0 for those who are offered none.
    """

    products: tuple[Product, ...]
    allowed: Mask
    cost_factor: Floats
    offer: Ints

    @staticmethod
    def of(products: tuple[Product, ...], allowed: Mask, cost_factor: Floats) -> "Menu":
        """Each is offered the strongest that they may have, as if no stock ran out."""
        menu = Menu(products, allowed, cost_factor, np.zeros(len(cost_factor), np.int64))
        return replace(menu, offer=menu.dealt(np.arange(len(cost_factor)), stocks=False))

    def dealt(self, order: Ints, *, stocks: bool = True) -> Ints:
        """An offer down a list: the strongest product while its stock lasts, and then the next."""
        offer = 0 * self.offer
        ranks = [(each.left, -each.efficacy_severity, each.cost) for each in self.products]
        for k in sorted(range(len(ranks)), key=ranks.__getitem__):
            waiting = order[self.allowed[k, order] & (offer[order] == 0)]
            stock = self.products[k].stock
            offer[waiting[: int(min(stock, len(waiting))) if stocks or not stock else None]] = k + 1
        return offer

    @property
    def names(self) -> list[str]:
        return [product.name for product in self.products]

    @property
    def stock(self) -> Floats:
        """By option, the first of which is to have none."""
        return np.array([math.inf, *(product.stock for product in self.products)])

    @property
    def is_plain(self) -> bool:
        """Whether it is just one vaccine that cannot run out."""
        return len(self.products) == 1 and self.products[0].stock == math.inf

    def values(self) -> dict[str, Floats]:
        """Those of a `Measure`, for each one's offer."""
        names = ("cost", *EFFECTS, "delay")
        table = {name: [getattr(product, name) for product in self.products] for name in names}
        none = {"cost": max(table["cost"])}
        values = {name: np.array([none.get(name, 0.0), *table[name]])[self.offer] for name in names}
        return values | {"cost": values["cost"] * self.cost_factor}

    def permits(self, offer: Ints) -> Mask:
        return np.asarray((offer == 0) | self.allowed[offer - 1, np.arange(len(offer))])

    def only(self, option: int) -> Ints:
        """An offer of one product to all who may have it."""
        return np.where(self.allowed[option - 1], option, 0)

    def counts(self, doses: Floats) -> Floats:
        """Of each product."""
        return np.bincount(self.offer, doses, len(self.products) + 1)[1:].astype(np.float64)

    def used(self, doses: Floats, spent: Floats) -> tuple[MeasureUse, ...]:
        counts = [
            int(count) if count.is_integer() else count for count in self.counts(doses).tolist()
        ]
        costs = (math.fsum(spent[self.offer == k + 1].tolist()) for k in range(len(counts)))
        return tuple(map(MeasureUse, self.names, counts, costs))

    def part(self, people: Ints) -> "Menu":
        return Menu(
            self.products, self.allowed[:, people], self.cost_factor[people], self.offer[people]
        )

    def less(self, doses: Floats) -> "Menu":
        """With the stocks that these doses leave."""
        left = (self.stock[1:] - self.counts(doses)).clip(0).tolist()
        products = (each._replace(stock=n) for each, n in zip(self.products, left, strict=True))
        return replace(self, products=tuple(products))

    def same_as(self, other: "Menu | None") -> bool:
        return (
            other is not None
            and self.products == other.products
            and np.array_equal(self.allowed, other.allowed)
            and np.allclose(self.cost_factor, other.cost_factor, rtol=1e-10, atol=0)
        )
