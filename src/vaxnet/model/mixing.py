"""Groups of people, and how much each group's cases infect the others."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.disease import Disease
from vaxnet.model.measure import Measure
from vaxnet.model.policy import Policy
from vaxnet.model.quantities import GROUP_VALUES
from vaxnet.model.ranges import Place
from vaxnet.model.situation import Situation

ORIENTATIONS = ("rows", "columns")


@dataclass(frozen=True, eq=False)
class Mixing:
    """`given` is the matrix as it was read. The infection rates are the groups' susceptibilities.

    By its `orientation`, each of its rows or of its columns says what one member of a group does,
    or with `totals` the whole group. `factor` turns that into cases. Rows with one of `policies`
    share a coverage.
    """

    labels: tuple[str, ...]
    given: Floats
    orientation: str
    totals: bool
    factor: float
    policies: tuple[str, ...]
    situation: Situation

    @cached_property
    def contacts(self) -> Floats:
        """Entry [i, j] is the contact that one member of j has with the members of i."""
        table = self.given.T if self.orientation == "rows" else self.given
        return table / self.situation.population.size if self.totals else table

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
        names = tuple(dict.fromkeys(self.policies))
        return Policy(
            matrix=Matrix.from_scipy(self.next_generation, symmetric=False),
            scale=1 - people.immune,
            effect=1 - self.situation.measure.left,
            low=people.coverage,
            high=np.maximum(people.max_coverage, people.coverage),
            size=people.size,
            cost=self.situation.measure.cost,
            recovery_rate=self.situation.disease.recovery_rate,
            group=np.array([names.index(name) for name in self.policies]),
            names=names,
        )

    @property
    def r0(self) -> float:
        return float(np.abs(np.linalg.eigvals(self.next_generation)).max())

    def at(self, place: Place) -> "Mixing":
        """With one value from each range."""
        return replace(self, situation=self.situation.at(place))

    @property
    def values(self) -> dict[str, Floats]:
        """The size and each of `GROUP_VALUES`."""
        values = self.situation.values | {"susceptibility": self.situation.disease.infection_rate}
        return {name: values[name] for name in ("size", *GROUP_VALUES)}


def group_situation(
    disease: type[Disease], measure: type[Measure], values: dict[str, Any]
) -> Situation:
    """The inverse of `Mixing.values`."""
    return Situation.of(disease, measure, values | {"infection_rate": values["susceptibility"]})
