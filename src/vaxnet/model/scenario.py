"""A network with a disease on it, and the spectral questions that can be asked of the two."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse

from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.spectrum import spectral_abscissa, spectral_radius
from vaxnet.model.cautions import Carriers, cautions
from vaxnet.model.disease import Transmission
from vaxnet.model.instance import Instance
from vaxnet.model.network import Network, graph_of
from vaxnet.model.population import Population, Target
from vaxnet.model.roster import Roster
from vaxnet.runtime import NO_LIMIT, Clock


@dataclass(frozen=True, eq=False)
class Scenario:
    """`columns` are carried into a plan's table. `r0` is R with nobody vaccinated, if known.

    `doubts` are about how the input was taken. `scaled_to` is "r0" or "attack_rate" with its
    value, if that set the infection rates.
    """

    network: Network
    population: Population
    columns: pl.DataFrame | None = None
    r0: float | None = None
    doubts: tuple[str, ...] = ()
    scaled_to: tuple[str, float] | None = None

    @property
    def contacts(self) -> Matrix:
        return graph_of(self.network).matrix

    @cached_property
    def transmission(self) -> Transmission:
        people = self.population
        if people.has_immunity:
            return Transmission.once_a_pair(
                self.contacts, people.infection_rate, people.recovery_rate
            )
        return Transmission(self.contacts, people.recovery_rate)

    @property
    def matrix(self) -> Matrix:
        """The matrix whose rows the effective rates scale."""
        return self.transmission.matrix

    def scale(self, rates: Floats) -> Floats:
        """R is the radius of diag(scale) `matrix`."""
        return rates / self.transmission.capacity

    @cached_property
    def carriers(self) -> Carriers:
        """Who carries R before any plan."""
        return Carriers.of(self.matrix, self.scale(self.population.present_rate))

    @property
    def roster(self) -> Roster:
        return graph_of(self.network).roster

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """They go with every answer about the scenario."""
        immunity = self.population.has_immunity
        return (*self.doubts, *cautions(self.network, self.carriers, immunity=immunity))

    def clearance(self, target: Target) -> Floats:
        """The effective rate that each person can absorb for each unit of exposure."""
        self.check(target)
        return target.r * self.transmission.capacity - target.decay

    def check(self, target: Target) -> None:
        target.check(self.population.has_immunity)

    def instance(self, target: Target, *, fractional: bool = False) -> Instance:
        return self.population.instance(self.matrix, self.clearance(target), fractional=fractional)

    @cached_property
    def r_before(self) -> float:
        return self._from_r0(self.population.present_rate)

    @cached_property
    def r_free(self) -> float:
        """R once every dose that costs nothing is given."""
        population = self.population
        return self._from_r0(population.free_rate) if population.free.any() else self.r_before

    @cached_property
    def r_lowest(self) -> float:
        return self._from_r0(self.population.lowest_rate)

    @cached_property
    def _common_recovery(self) -> float | None:
        recovery = self.population.recovery_rate
        return float(recovery[0]) if recovery.min() == recovery.max() else None

    def _from_r0(self, rates: Floats) -> float:
        """R at rates that may be a plain multiple of the natural ones."""
        natural = self.population.infection_rate
        factor = float(rates.max() / (natural.max() or 1.0))
        if self.r0 is not None and np.allclose(rates, factor * natural, rtol=1e-14, atol=0):
            return self.r0 * factor
        return self.reproduction_number(rates)

    def reproduction_number(self, rates: Floats, clock: Clock = NO_LIMIT) -> float:
        """R at these effective rates. If the clock rings, only an estimate of it."""
        scale = self.scale(rates)
        if scale.min() == scale.max() and self.matrix is self.contacts:
            return float(scale[0]) * self.network.spectral_radius
        return spectral_radius(self.matrix, scale, clock=clock)

    def ratio_to_target(self, rates: Floats, r: float, target: Target) -> float:
        """1 or less if these rates, whose R is given, meet the target."""
        if target.decay == 0:
            return r / target.r if r else 0.0
        clearance = self.clearance(target)
        if clearance.min() <= 0:
            return np.inf
        if self._common_recovery:
            return float(r * self._common_recovery / clearance[0])
        return spectral_radius(self.matrix, rates / clearance)

    def decay_rate(self, rates: Floats, r: float) -> float:
        """In SIS, minus the largest eigenvalue of B A - D for rates whose R is given; else NaN."""
        if self.population.has_immunity:
            return np.nan
        if self._common_recovery:
            return self._common_recovery * (1 - r)
        recovery = self.population.recovery_rate
        root = sparse.diags_array(np.sqrt(rates))
        return -spectral_abscissa(root @ self.matrix.scipy @ root, -recovery, self.matrix.symmetric)

    def residual(self, rates: Floats, target: Target) -> float:
        """The least eigenvalue of diag(x) - A among those who can be infected (Lemma 3.1)."""
        exposed = np.flatnonzero(rates > 0)
        if len(exposed) == 0:
            return np.inf
        resistance = self.clearance(target)[exposed] / rates[exposed]
        links = self.matrix.scipy[exposed][:, exposed]
        return -spectral_abscissa(links, -resistance, self.matrix.symmetric)
