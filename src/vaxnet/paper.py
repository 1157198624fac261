"""The results of Preciado et al. (2013) as calls. docs/paper.md maps each to the paper.

Where a call takes a `plan`, that is a `Plan`, a path, ids or a mapping of id to dose; without one
it speaks of the network as it is.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vaxnet.audit.people import difference_from
from vaxnet.errors import InputError, bad
from vaxnet.intake.doses import doses_on, offer_in
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.io.networks import as_network
from vaxnet.linalg.kernel import Floats, read_only
from vaxnet.model.network import Reading
from vaxnet.model.plan import Plan
from vaxnet.model.quantities import in_range
from vaxnet.model.question import Target
from vaxnet.runtime import Clock, using_threads
from vaxnet.studies.duality import dual_solution, settled_people
from vaxnet.studies.experiment import Experiment, run_experiment

__all__ = [
    "Dual", "Experiment", "critical_rate", "decay_rate", "dual", "experiment", "objective",
    "reproduction_number", "residual", "settled",
]  # fmt: skip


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
        return scenario_of(problem).reproduction_number(_rates_under(problem, plan))


def decay_rate(problem: Problem, plan: Any = None) -> float:
    """Proposition 2: minus the largest eigenvalue of B A - D. It is negative if infection grows.

    Parameters:
        problem, plan: A `Problem`, and any doses that `verify` takes, or none.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> round(vaxnet.paper.decay_rate(problem), 6)
        -0.1
    """
    scenario = scenario_of(problem)
    rates = _rates_under(problem, plan)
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
        return scenario_of(problem).residual(_rates_under(problem, plan), Target.of(None, decay))


def objective(problem: Problem, plan: Any = None) -> float:
    """The c . b that (9) maximises: each person's cost times their infection rate.

    Parameters:
        problem, plan: A `Problem`, and any doses that `verify` takes, or none.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> round(vaxnet.paper.objective(problem, [1, 3]), 3)
        0.393
    """
    return float(offer_in(scenario_of(problem), plan).cost @ _rates_under(problem, plan))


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
    scenario = scenario_of(problem)
    target = Target.of(target_r, decay)
    situation = scenario.situation
    if not scenario.matrix.symmetric:
        raise InputError(
            "Theorem 4.1 needs a symmetric (undirected) network. A directed plan carries its own "
            "bound."
        )
    with using_threads():
        if scenario.lowest_ratio(target) > 1:
            raise InputError(
                f"Program (11) is unbounded: the lowest reachable R is {scenario.r_lowest:.6g}. "
                "Ease the target."
            )
        value, factor, u = dual_solution(scenario, target, Clock())
    threshold = situation.measure.cost * situation.present_rate * situation.lowest_rate
    threshold = np.asarray(threshold / scenario.clearance(target))
    return Dual(value, read_only(factor), read_only(u), read_only(threshold), problem)


def settled(problem: Problem, plan: Plan) -> tuple[tuple[Hashable, ...], tuple[Hashable, ...]]:
    """Remark 4.1, proved: who is in every optimal plan of whole doses, and who is in none.

    Someone is settled when the other choice for them would lift the plan's bound above its cost.
    People with no choice (ineligible, already vaccinated, or with a free dose) are in neither list.

    Parameters:
        problem, plan: A `Problem`, and its `Plan` of whole doses for a target.

    Example:
        >>> problem = vaxnet.Problem(nx.star_graph(4), r0=2)
        >>> always, never = vaxnet.paper.settled(problem, plan := vaxnet.plan(problem))
        >>> set(always) <= set(plan.vaccinated)
        True
    """
    scenario = scenario_of(problem)
    if plan.fractional or plan.budget is not None or plan.status == "unreachable":
        raise bad("plan", "must be of whole doses for a reachable target. Make such a plan first.")
    if difference_from(plan, scenario):
        raise bad("plan", "was made for another problem. Make a plan for this one.")
    always, never = settled_people(scenario, plan)
    return always, never


def experiment(network: Any, *, threads: int | None = None) -> Experiment:
    """Every method at R0 1.2, 1.8 and 2.4, with recovery rate 0.1, efficacy 0.8 and equal costs.

    Parameters:
        network: Anything that `read_network` takes.
        threads: By default every core.

    Example:
        >>> [case.r0 for case in vaxnet.paper.experiment(nx.path_graph(5)).cases]
        [1.2, 1.8, 2.4]
    """
    with using_threads(threads):
        return run_experiment(as_network(network, Reading()))


def _rates_under(problem: Problem, plan: Any) -> Floats:
    return offer_in(scenario_of(problem), plan).rates(doses_on(problem.network, plan, []))
