"""Groups of people, and how much each group's cases infect the others."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.disease import Disease
from vaxnet.model.measure import Measure
from vaxnet.model.menu import Menu, Product
from vaxnet.model.policy import Policy
from vaxnet.model.quantities import GROUP_VALUES
from vaxnet.model.ranges import Place
from vaxnet.model.situation import Situation

AT_RISK = "at-risk"
ORIENTATIONS = ("rows", "columns", AT_RISK)
KINDS = ("contacts", "cases", "totals", "pair-rates", "visits")
_DENSE = 200  # Groups, up to which a dense eigenvalue is the quicker.


def contacts_of(given: Floats, size: Floats, kind: str, orientation: str) -> Floats:
    """Entry [i, j] is the contact that one member of j has with all the members of i."""
    if kind == "visits":
        shares = given.T if orientation == "columns" else given
        present = size @ shares
        return np.asarray(size[:, None] * (shares / np.where(present > 0, present, 1)) @ shares.T)
    table = given.T if orientation == "rows" else given
    if kind == "totals":
        return table / size
    if kind == "pair-rates":
        return size[:, None] * table
    return size[:, None] * table / size if orientation == AT_RISK else table


@dataclass(frozen=True, eq=False)
class Mixing:
    """`given` is the matrix as it was read. The infection rates are the groups' susceptibilities.

    It holds what its `kind` says. By its `orientation`, a row is the one at risk, or else a row or
    a column is the one who infects. `factor` turns contacts into cases. Rows with one of `policies`
    share a coverage. `first` has a row for each of `FIRST_CASES`, unless one share for all says
    as much.
    """

    labels: tuple[str, ...]
    given: Floats
    orientation: str
    kind: str
    factor: float
    policies: tuple[str, ...]
    situation: Situation
    first: Floats | None = None
    parts: "Parts | None" = None

    @property
    def whole(self) -> "Mixing":
        """The groups as they were given, before any was split among the measures of a menu."""
        return self.parts.whole if self.parts else self

    def remade(self, **changes: Any) -> "Mixing":
        """With some fields of the `whole` replaced."""
        whole = replace(self.whole, **changes)
        return whole.split(self.parts.mix, self.parts.room) if self.parts else whole

    def split(self, mix: Floats, room: Floats) -> "Mixing":
        """Each group in parts that are offered one measure each, as `Parts` says.

        Those with an earlier dose are a part of their own. The epidemic is the same as before.
        """
        people, menu, group = self.situation.population, self.situation.menu, self.policy.group
        assert menu is not None
        shares = np.vstack((people.coverage, mix[:, group] * (1 - people.coverage)))
        row, option = np.nonzero(shares.T > 0)
        share, new = shares[option, row], option > 0
        spare = (people.max_coverage - people.coverage).clip(0) / (1 - people.coverage).clip(1e-100)
        most = np.where(new, spare[row] * room[option - 1, group[row]], 1.0)
        situation = self.situation.part(row).changed(
            size=people.size[row] * share, coverage=1.0 - new, max_coverage=most
        )
        words = ["earlier doses", *menu.names]
        several = self.policy.by_group((shares > 0).sum(axis=0) - 1.0) > 0
        labels, policies = (
            tuple(
                f"{names[i]} ({words[k]})" if several[group[i]] else names[i]
                for i, k in zip(row, option, strict=True)
            )
            for names in (self.labels, self.policies)
        )
        contacts = share[:, None] * self.contacts[np.ix_(row, row)]
        first = None if self.first is None else self.first[:, row]
        own = (policies, situation.offering(option), first, Parts(self, mix, room, row))
        return Mixing(labels, contacts, "columns", "contacts", self.factor, *own)

    @cached_property
    def ideal(self) -> "Mixing":
        """With one measure, as strong as a menu's strongest and as good value as its best.

        No plan on the menu lowers R for less.
        """
        if (menu := self.whole.situation.menu) is None:
            return self
        useful = [each for each in menu.products if each.left < 1 and each.stock > 0]
        cut = max((1 - each.left for each in useful), default=0.0)
        cost = cut * min((each.cost / (1 - each.left) for each in useful), default=0.0)
        best = Menu.of(
            (Product("", cost, cut, 0.0, 0.0, 0.0),),
            np.atleast_2d(menu.allowed.any(axis=0)),
            menu.cost_factor,
        )
        everyone = np.ones((1, len(self.whole.policy.names)))
        return replace(self.whole, situation=self.whole.situation.changed(menu=best)).split(
            everyone, everyone
        )

    @cached_property
    def contacts(self) -> Floats:
        return contacts_of(self.given, self.situation.population.size, self.kind, self.orientation)

    @cached_property
    def next_generation(self) -> Floats:
        """Entry [i, j] is the cases in i from one case in j, with nobody vaccinated or immune."""
        disease = self.situation.disease
        cases = self.factor * disease.infection_rate[:, None] * self.contacts
        period = disease.recovery_rate.max() / disease.recovery_rate
        return np.asarray(cases * period * disease.infectiousness)

    @cached_property
    def policy(self) -> Policy:
        people = self.situation.population
        places = {name: place for place, name in enumerate(dict.fromkeys(self.policies))}
        return Policy(
            matrix=Matrix.from_scipy(self.next_generation, symmetric=False),
            scale=1 - people.immune,
            effect=1 - self.situation.measure.left,
            low=people.coverage,
            high=np.maximum(people.max_coverage, people.coverage),
            size=people.size,
            cost=self.situation.measure.cost,
            recovery_rate=self.situation.disease.recovery_rate,
            group=np.array([places[name] for name in self.policies]),
            names=tuple(places),
        )

    @cached_property
    def r0(self) -> float:
        if len(self.labels) > _DENSE:
            return self.policy.reproduction_number(np.ones(len(self.labels)))
        return float(np.abs(np.linalg.eigvals(self.next_generation)).max())

    def at(self, place: Place) -> "Mixing":
        """With one value from each range."""
        return self.remade(situation=self.whole.situation.at(place))

    @cached_property
    def within(self) -> list[tuple[float, "Mixing"]]:
        """Gauss's points in any ranges, with the weights that give a mean over those."""
        situation = self.situation
        if not situation.corners:
            return [(1.0, self)]
        counts = (
            7 if situation.disease.scales else 1,
            3 if situation.measure.efficacy_margin.any() else 1,
        )
        axes = (zip(*np.polynomial.legendre.leggauss(count), strict=True) for count in counts)
        return [
            (float(u * v / 4), self.at(Place((1 + x) / 2, (1 + y) / 2)))
            for (x, u), (y, v) in product(*axes)
        ]

    def same_as(self, other: "Mixing") -> bool:
        firsts = (np.zeros(1) if each.first is None else each.first for each in (self, other))
        pairs = ((self.next_generation, other.next_generation), tuple(firsts))
        return (
            (self.labels, self.policies) == (other.labels, other.policies)
            and self.situation.same_as(other.situation)
            and all(np.allclose(ours, theirs, rtol=1e-10, atol=0) for ours, theirs in pairs)
        )

    @property
    def values(self) -> dict[str, Floats]:
        """The size and each of `GROUP_VALUES`."""
        values = self.situation.values | {"susceptibility": self.situation.disease.infection_rate}
        return {name: values[name] for name in ("size", *GROUP_VALUES)}


class Parts(NamedTuple):
    """`mix` and `room` have a row a measure, and a column for each of the `whole`'s policies.

    The share `mix` of a group is offered that measure, and a stock may limit it to the share `room`
    of those who could take it. `row` is each part's row in the whole.
    """

    whole: Mixing
    mix: Floats
    room: Floats
    row: Ints


def group_situation(
    disease: type[Disease], measure: type[Measure], values: dict[str, Any]
) -> Situation:
    """The inverse of `Mixing.values`."""
    return Situation.of(disease, measure, values | {"infection_rate": values["susceptibility"]})
