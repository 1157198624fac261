"""The results of Preciado et al. (2013) as calls. docs/paper.md maps each to the paper.

Where a call takes a `plan`, that is a `Plan`, a path, ids or a mapping of id to dose; without one
it speaks of the network as it is.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from vaxnet.api.comparison import settled
from vaxnet.api.duality import dual_solution
from vaxnet.api.experiments import Experiment, experiment
from vaxnet.api.verification import rates_under
from vaxnet.errors import InputError
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.io.networks import as_network
from vaxnet.linalg.kernel import Floats, read_only
from vaxnet.model.network import Reading
from vaxnet.model.quantities import in_range
from vaxnet.model.question import Target
from vaxnet.runtime import Clock, using_threads

__all__ = [
    "Dual",
    "Experiment",
    "critical_rate",
    "decay_rate",
    "dual",
    "experiment",
    "objective",
    "reproduction_number",
    "residual",
    "settled",
]


def critical_rate(network: Any, recovery_rate: float = 0.1) -> float:
    """Proposition 1: the common infection rate below which an outbreak dies out.

    Parameters:
        network: Anything that `read_network` takes.
        recovery_rate: One for everyone.

    Example:
        >>> round(vaxnet.paper.critical_rate(nx.star_graph(4), 1.0), 6)
        0.5
    """
    radius = as_network(network, Reading()).spectral_radius
    return float(in_range("recovery_rate", recovery_rate)) / radius if radius else math.inf


def reproduction_number(problem: Problem, plan: Any = None) -> float:
    """R: the spectral radius of D^-1 B A or, under SIR and SEIR, of diag(m) T.

    Parameters:
        problem, plan: A `Problem`, and any doses that `verify` takes, or none.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> round(vaxnet.paper.reproduction_number(problem, [1, 3]), 3)
        0.894
    """
    with using_threads():
        return scenario_of(problem).reproduction_number(rates_under(problem, plan))


def decay_rate(problem: Problem, plan: Any = None) -> float:
    """Proposition 2: minus the largest eigenvalue of B A - D. It is negative if infection grows.

    Parameters:
        problem, plan: A `Problem`, and any doses that `verify` takes, or none.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> round(vaxnet.paper.decay_rate(problem), 6)
        -0.1
    """
    scenario, rates = scenario_of(problem), rates_under(problem, plan)
    Target(decay=1.0).check(scenario.disease)
    with using_threads():
        return scenario.decay_rate(rates, scenario.reproduction_number(rates))


def residual(problem: Problem, plan: Any = None, *, decay: float = 0.0) -> float:
    """Lemma 3.1: the least eigenvalue of (D - decay I) B^-1 - A; 0 or more if that decay is met.

    Parameters:
        problem, plan: A `Problem`, and any doses that `verify` takes, or none.
        decay: The rate at which infection must die out.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> vaxnet.paper.residual(problem, [1, 3]) > 0
        True
    """
    with using_threads():
        return scenario_of(problem).residual(rates_under(problem, plan), Target.of(None, decay))


def objective(problem: Problem, plan: Any = None) -> float:
    """The c . b that (9) maximises: each person's cost times their infection rate.

    Parameters:
        problem, plan: A `Problem`, and any doses that `verify` takes, or none.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> round(vaxnet.paper.objective(problem, [1, 3]), 3)
        0.393
    """
    return float(scenario_of(problem).situation.measure.cost @ rates_under(problem, plan))


@dataclass(frozen=True, eq=False)
class Dual:
    """The solution of program (11): its `value` D*, Z as `factor` times its transpose, and `u`.

    Remark 4.1 compares Z_ii, the square of `factor`, with `threshold`.
    """

    value: float
    factor: Floats
    u: Floats
    threshold: Floats
    _problem: Problem

    def certificate(self, plan: Any) -> float:
        """(19): the most by which the best c . b can exceed this plan's."""
        return self.value - objective(self._problem, plan)


def dual(problem: Problem, *, target_r: float | None = None, decay: float | None = None) -> Dual:
    """Theorem 4.1, for an undirected network of any size.

    Parameters:
        problem, target_r, decay: As in `vaxnet.plan`.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> vaxnet.paper.dual(problem).value >= vaxnet.paper.objective(problem, [1, 3])
        True
    """
    scenario, target = scenario_of(problem), Target.of(target_r, decay)
    situation = scenario.situation
    if not scenario.matrix.symmetric:
        raise InputError(
            "Theorem 4.1 needs a symmetric (undirected) network. A directed plan carries its own "
            "bound."
        )
    with using_threads():
        if scenario.ratio_to_target(situation.lowest_rate, scenario.r_lowest, target) > 1:
            raise InputError(
                f"Program (11) is unbounded: the lowest reachable R is {scenario.r_lowest:.6g}. "
                "Ease the target."
            )
        value, factor, u = dual_solution(scenario, target, Clock())
    threshold = situation.measure.cost * situation.present_rate * situation.lowest_rate
    threshold = np.asarray(threshold / scenario.clearance(target))
    return Dual(value, read_only(factor), read_only(u), read_only(threshold), problem)
