"""The disease: its rates, and the table of its kinds, each of which knows how it spreads."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import sparse

from vaxnet import defaults
from vaxnet.errors import InputError
from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.spectrum import spectral_abscissa, spectral_radius
from vaxnet.model.network import Network, graph_of
from vaxnet.model.ranges import ScaleRange
from vaxnet.model.transmission import Transmission, factor_for_r0
from vaxnet.spelling import option


@dataclass(frozen=True, eq=False)
class Disease:
    """SIS: people can be infected again as soon as they recover. Arrays have an entry a person.

    `infection_rate` is before any dose or immunity, and `infectiousness` multiplies the rate at
    which a case infects others. `unused` names the values that have no bearing on the disease.
    """

    name: ClassVar[str] = "sis"
    caught_once: ClassVar[bool] = False
    unused: ClassVar[tuple[str, ...]] = ("efficacy_severity", "uptake", "severity", "latent_period")
    events: ClassVar[int] = 2  # In the course of one case.
    usual_runs: ClassVar[int] = defaults.RUNS
    usual_periods: ClassVar[int] = defaults.PERIODS

    infection_rate: Floats
    recovery_rate: Floats
    latent_period: Floats
    infectiousness: Floats
    scales: ScaleRange | None = None

    @classmethod
    def require_caught_once(cls, parameter: str, value: str | None = None) -> None:
        if not cls.caught_once:
            raise InputError(
                f"{option(parameter, value)} needs a disease that people catch once, and under SIS "
                f"they catch it again. Add {option('disease', 'sir')} or "
                f"{option('disease', 'seir')}, or leave it out.",
                parameter=parameter,
            )

    @cached_property
    def common_recovery(self) -> float | None:
        return None if np.ptp(self.recovery_rate) else float(self.recovery_rate[0])

    @property
    def latent_part(self) -> Floats:
        """Of the time from infection to recovery."""
        return self.latent_period / (self.latent_period + 1 / self.recovery_rate)

    @cached_property
    def chain_rate(self) -> Floats:
        """The effective rate with no dose or immunity: a factor on every chain through a person."""
        return self.infection_rate * self.infectiousness

    def transmission(self, contacts: Matrix) -> Transmission:
        return Transmission(contacts, self.recovery_rate)

    def factor_for(self, r0: float, network: Network) -> float | None:
        """On the infection rates, to give this R0. None if R is 0 at any rate."""
        scale = self.chain_rate / self.recovery_rate
        if np.ptp(scale):
            natural = spectral_radius(graph_of(network).matrix, scale)
        else:
            natural = float(scale[0]) * network.spectral_radius
        return r0 / natural if natural else None

    def decay_rate(self, matrix: Matrix, rates: Floats, r: float) -> float:
        """Minus the largest eigenvalue of B A - D, for effective rates whose R is given."""
        if self.common_recovery:
            return self.common_recovery * (1 - r)
        root = sparse.diags_array(np.sqrt(rates))
        return -spectral_abscissa(root @ matrix.scipy @ root, -self.recovery_rate, matrix.symmetric)


class Sir(Disease):
    """Recovery is for good, so a pair transmits at most once and every outbreak ends."""

    name = "sir"
    caught_once = True
    unused: ClassVar[tuple[str, ...]] = ("latent_period",)
    usual_runs = defaults.RUNS_IF_CAUGHT_ONCE
    usual_periods = defaults.PERIODS_IF_CAUGHT_ONCE

    @cached_property
    def chain_rate(self) -> Floats:
        """Infectiousness is in each pair's chance instead, but a chain ends where there is none."""
        return self.infection_rate * (self.infectiousness > 0)

    @cached_property
    def brevity(self) -> Floats:
        """Being twice as infectious does to a pair's chance what being ill twice as long does."""
        shedding = self.infectiousness
        return self.recovery_rate / np.where(shedding > 0, shedding, shedding.max() or 1.0)

    def transmission(self, contacts: Matrix) -> Transmission:
        return Transmission.once_a_pair(contacts, self.chain_rate, self.brevity)

    def factor_for(self, r0: float, network: Network) -> float | None:
        return factor_for_r0(network, self.chain_rate, self.brevity, r0)

    def decay_rate(self, matrix: Matrix, rates: Floats, r: float) -> float:
        return np.nan


class Seir(Sir):
    """A case is not infectious at once, which changes only the timing."""

    name = "seir"
    unused = ()
    events = 3


DISEASES: dict[str, type[Disease]] = {kind.name: kind for kind in (Disease, Sir, Seir)}
