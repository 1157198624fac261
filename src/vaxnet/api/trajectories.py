"""The expected course of an SIS epidemic, by each of three models."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import polars as pl

from vaxnet.dynamics import exact, mean_field
from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.errors import InputError, one_of
from vaxnet.intake.doses import doses_on, offer_in
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.intake.questions import FirstCases, start_of, times_of
from vaxnet.linalg.kernel import Floats
from vaxnet.model.results import Tabular
from vaxnet.runtime import using_threads
from vaxnet.studies.simulation import endemic


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Tabular):
    """The expected share infected at each time, and each person's chance of it at the last.

    `extinct`, the chance that nobody is infected by then, comes from the exact model alone.
    """

    _KEYS = "times share final extinct"

    times: Floats
    share: Floats
    final: Floats
    extinct: float | None = None

    def to_polars(self) -> pl.DataFrame:
        return pl.DataFrame({"time": self.times, "share": self.share})


def trajectory(
    problem: Problem,
    plan: Any = None,
    *,
    model: Literal["mean-field", "linear", "exact"] = "mean-field",
    duration: float | None = None,
    initial: float | None = None,
    first_cases: FirstCases = None,
) -> Trajectory:
    """The expected course of an SIS epidemic.

    Parameters:
        problem, plan: A `Problem`, and any doses that `verify` takes, or none.
        model: "mean-field", the paper's (2); "linear", its bound (3); or "exact", for up to 16
            people.
        duration, initial, first_cases: As in `simulate`.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> float(vaxnet.trajectory(problem, first_cases=[0]).share[0])
        0.2
    """
    scenario = scenario_of(problem)
    name = one_of(("mean-field", "linear", "exact"), model, "model")
    if scenario.disease.caught_once:
        raise InputError(
            "These equations are for SIS. For the course of SIR or SEIR, use simulate."
        )
    scenario, dose = offer_in(scenario, plan), doses_on(problem.network, plan, [])
    start = start_of(scenario, initial, first_cases)
    outbreak = Outbreak.of(scenario, dose, start, times_of(scenario, duration))
    with using_threads():
        if name == "exact":
            return Trajectory(outbreak.times, *exact.evolve(outbreak))
        return Trajectory(outbreak.times, *mean_field.integrate(outbreak, linear=name == "linear"))


def endemic_state(problem: Problem, plan: Any = None) -> Floats:
    """Each person's chance of infection once the mean field has settled.

    It is 0 if R is 1 or less, and under SIR and SEIR.

    Parameters:
        problem, plan: A `Problem`, and any doses that `verify` takes, or none.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> float(vaxnet.endemic_state(problem, [1, 3]).max())
        0.0
    """
    scenario = scenario_of(problem)
    scenario, dose = offer_in(scenario, plan), doses_on(problem.network, plan, [])
    outbreak = Outbreak.of(scenario, dose, start_of(scenario, 1, None), np.zeros(1))
    with using_threads():
        return endemic(scenario, outbreak)
