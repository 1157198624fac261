"""Groups of people, and how much each group's cases infect the others."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.policy import Policy

ORIENTATIONS = ("rows", "columns")
# Each value that a group has, with its default.
GROUP_VALUES = {
    "cost": 1.0,
    "efficacy": 0.8,
    "efficacy_infectiousness": 0.0,
    "efficacy_severity": 0.0,
    "susceptibility": 1.0,
    "severity": 1.0,
    "uptake": 1.0,
    "coverage": 0.0,
    "recovery_rate": 0.1,
}


@dataclass(frozen=True, eq=False)
class Mixing:
    """`given` is the matrix as it was read, and `values` hold "size" and each of `GROUP_VALUES`.

    By its `orientation`, each of its rows or of its columns says what one member of a group does,
    or with `totals` the whole group. `factor` turns that into cases. Rows with one of `policies`
    share a coverage.
    """

    labels: tuple[str, ...]
    given: Floats
    orientation: str
    totals: bool
    factor: float
    values: Mapping[str, Floats]
    policies: tuple[str, ...]
    disease: str
    vaccine: str

    @cached_property
    def contacts(self) -> Floats:
        """Entry [i, j] is the contact that one member of j has with the members of i."""
        table = self.given.T if self.orientation == "rows" else self.given
        return table / self.values["size"] if self.totals else table

    @cached_property
    def next_generation(self) -> Floats:
        """Entry [i, j] is the cases in i from one case in j, with nobody vaccinated."""
        rates = self.values["recovery_rate"]
        return np.asarray(
            self.factor
            * self.values["susceptibility"][:, None]
            * self.contacts
            * rates.max()
            / rates
        )

    @cached_property
    def policy(self) -> Policy:
        own, names = self.values, tuple(dict.fromkeys(self.policies))
        return Policy(
            matrix=Matrix.from_scipy(self.next_generation, symmetric=False),
            scale=np.ones(len(self.labels)),
            effect=1 - (1 - own["efficacy"]) * (1 - own["efficacy_infectiousness"]),
            low=own["coverage"],
            high=np.maximum(own["uptake"], own["coverage"]),
            size=own["size"],
            cost=own["cost"],
            recovery_rate=own["recovery_rate"],
            group=np.array([names.index(name) for name in self.policies]),
            names=names,
        )
