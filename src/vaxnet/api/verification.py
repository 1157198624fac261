"""`verify`: checking a plan, or anyone's list, with code that imports no solver."""

import math
import os
from dataclasses import replace
from typing import Any

import numpy as np

from vaxnet.certify.tolerances import AGREEMENT
from vaxnet.certify.verify import Verification, check_doses, check_plan
from vaxnet.errors import InputError
from vaxnet.intake.problem import Problem, places_in, scenario_of
from vaxnet.io.doses import doses_of
from vaxnet.io.joining import located
from vaxnet.io.plans import is_saved_plan, parse_plan, require_reachable
from vaxnet.io.source.files import load
from vaxnet.linalg.kernel import Floats
from vaxnet.model.estimates import Estimates
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Network, graph_of
from vaxnet.model.plan import Plan, evidence_of, is_for
from vaxnet.model.question import Start, Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock, using_threads
from vaxnet.spelling import option

_NOISE = 5.5  # Standard errors. A true estimate from 32 batches strays further once in a million.


def opened(plan: Any) -> Any:
    """A path as the plan that it holds, or as the content of some other list."""
    if isinstance(plan, str | os.PathLike):
        source = load(plan)
        return parse_plan(source) if is_saved_plan(source) else source
    if isinstance(plan, Plan | GroupPlan):
        require_reachable(plan)
    return plan


def doses_on(network: Network, plan: Any, notes: list[str]) -> Floats:
    """A dose for each of the network's people, from no plan, a plan, a path, ids or a mapping."""
    plan = opened(plan)
    if plan is None:
        return np.zeros(network.people)
    if isinstance(plan, GroupPlan):
        raise InputError(
            "A plan by group names nobody, so it cannot be simulated on people. Give a plan or a "
            "list of ids."
        )
    if not isinstance(plan, Plan):
        return doses_of(plan, network, notes)
    places = places_in(plan, network)
    if places.max() < 0:
        raise InputError(
            f"{network.source}: none of its people is in the plan. Check that the two belong "
            "together."
        )
    return np.append(plan.dose, 0.0)[places]


def rates_under(problem: Problem, plan: Any) -> Floats:
    """Each person's effective rate with the doses of anything that `doses_on` takes."""
    return scenario_of(problem).situation.effective_rates(doses_on(problem.network, plan, []))


def verify(
    contacts: Any,
    plan: Any,
    *,
    target_r: float | None = None,
    decay: float | None = None,
    sizes: Any = None,
) -> Verification:
    """Recompute what a plan claims, or what a list of ids achieves.

    On other contacts, rates or target than the plan's own, only its doses are judged.

    Parameters:
        contacts: A `Problem`. For a plan, which knows its own disease, also anything that
            `read_network` takes, or the matrix that `groups` was given.
        plan: A `Plan`, a `GroupPlan`, a path, ids, a mapping of id to dose, or an array with a dose
            for each of `network.ids`.
        target_r, decay: The target to hold it to. By default the plan's own, or R = 1.
        sizes: For a plan from `groups`: a table to check its sizes and values against.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> vaxnet.verify(problem, [1, 3]).valid, vaxnet.verify(problem, [2]).valid
        (True, False)
    """
    plan, asked = opened(plan), Target.of(target_r, decay)
    if isinstance(plan, GroupPlan):
        from vaxnet.api.group_checks import verify_groups

        with using_threads():
            return verify_groups(
                contacts, plan, None if target_r is None and decay is None else asked, sizes
            )
    if sizes is not None:
        raise InputError(
            f"{option('sizes')} goes with a plan from vaxnet groups. Leave it out, or give one."
        )
    if not isinstance(contacts, Problem) and not isinstance(plan, Plan):
        raise InputError(
            "A list of ids says nothing of the disease. Give a Problem in place of the network."
        )
    problem = contacts if isinstance(contacts, Problem) else Problem(contacts, like=plan)
    scenario, notes = scenario_of(problem), list[str]()
    asked.check(scenario.disease)
    dose = doses_on(problem.network, plan, notes)
    with using_threads():
        if not isinstance(plan, Plan):
            return check_doses(scenario, dose, asked, notes)
        evidence, order = evidence_of(plan), places_in(plan, problem.network)
        target = evidence.target if target_r is None and decay is None else asked
        if evidence.network.fingerprint != problem.network.fingerprint or order.min() < 0:
            notes.append(
                "The network differs from the one that the plan was made for. R is the plan's R "
                "on these contacts."
            )
        elif not is_for(plan, scenario.situation, order):
            notes.append(
                "The people, rates or costs differ from the plan's own. R is the plan's R under "
                "these."
            )
        elif target != evidence.target:
            notes.append("The target differs from the plan's own, so only the doses were judged.")
        else:
            return _resimulated(
                check_plan(scenario, plan, order, notes), scenario, plan, dose, True
            )
        return _resimulated(check_doses(scenario, dose, target, notes), scenario, plan, dose, False)


def _resimulated(
    verdict: Verification, scenario: Scenario, plan: Plan, dose: Floats, own: bool
) -> Verification:
    """With the plan's estimates made again from fresh runs and, on its `own` problem, compared."""
    start = start_in(plan, scenario.network)
    if start is None or not scenario.disease.caught_once:
        return verdict
    from vaxnet.dynamics.estimates import VERIFYING, sampling

    with sampling(scenario, start) as sampler:
        given, without = sampler.samples([[dose], [0 * dose]], VERIFYING, Clock())
    found, faults = Estimates(given.outlook, without.outlook).by_key(), list(verdict.faults)
    for name in (name for name in found if own and not name.endswith("_error")):
        stated, noise = getattr(plan, name), found[f"{name}_error"]
        allowed = _NOISE * math.hypot(getattr(plan, f"{name}_error"), noise)
        if not abs(stated - found[name]) <= allowed + AGREEMENT * stated:
            faults.append(
                f"The plan gives its {name} as {stated:.5g}, but fresh runs give "
                f"{found[name]:.5g} +/- {noise:.2g}."
            )
    figures: dict[str, Any] = Estimates(given.outlook).by_key()
    return replace(verdict, valid=not faults, faults=tuple(faults), **figures)


def start_in(plan: Plan, network: Network) -> Start | None:
    """How the outbreaks that a plan was made for begin, among this network's people."""
    start = evidence_of(plan).start
    if start is None or start.named is None:
        return start and replace(start, cases=min(start.cases, network.people))
    places = located(graph_of(network).roster, evidence_of(plan).roster.labels.gather(start.named))
    return replace(start, named=np.sort(places)) if places.min() >= 0 else None
