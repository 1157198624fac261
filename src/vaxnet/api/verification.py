"""`verify`: checking a plan, or anyone's list, with code that imports no solver."""

from typing import Any

from vaxnet.audit.asked import Asked
from vaxnet.audit.groups import verify_by_role, verify_on_matrix
from vaxnet.audit.people import verify_people
from vaxnet.audit.restrictions import verify_restriction
from vaxnet.certify.claims import Verification
from vaxnet.errors import InputError, bad
from vaxnet.intake.coverages import on_matrix
from vaxnet.intake.doses import open_plan
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.intake.units import asks_for_units
from vaxnet.model.base_plan import BasePlan, evidence_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Column
from vaxnet.model.restriction import Restriction
from vaxnet.runtime import using_threads


def verify(
    contacts: Any,
    plan: Any,
    *,
    target_r: float | None = None,
    decay: float | None = None,
    sizes: Any = None,
    target_risk: float | None = None,
    outbreak_size: int | None = None,
    by: Column | None = None,
    cut: float | str | None = None,
    costs: Any = None,
) -> Verification:
    """Recompute what a plan claims, or what a list of ids achieves.

    On other contacts, rates or target than the plan's own, only its doses are judged.

    Parameters:
        contacts: A `Problem`. For a plan, which knows its own disease, also anything that
            `read_network` takes, or the matrix that `groups` was given. For another disease on a
            matrix, give a plan from `groups` that has it.
        plan: A plan of any kind, a path, ids, a mapping of id to dose or to measure, or an array
            with a dose for each of `network.ids`.
        target_r, decay, target_risk, outbreak_size: The target to hold it to, as in `plan`. By
            default the plan's own, or R = 1.
        sizes: For a plan from `groups`: a table to check its sizes and values against.
        by, cut, costs: As in `restrict`, if the plan is a table of what to restrict.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> vaxnet.verify(problem, [1, 3]).valid, vaxnet.verify(problem, [2]).valid
        (True, False)
    """
    arguments = locals()
    plan = open_plan(plan)
    restricts = asks_for_units(arguments) or isinstance(plan, Restriction)
    if restricts and isinstance(plan, BasePlan) and not isinstance(plan, Restriction):
        raise bad("by", "belongs to a restriction, and this plan gives doses. Leave it out.")
    asked = Asked(target_r, decay, target_risk, outbreak_size)
    evidence = evidence_of(plan) if isinstance(plan, GroupPlan) else None
    if evidence and evidence.mixing:
        with using_threads():
            return verify_on_matrix(contacts, plan, asked, sizes)
    if isinstance(contacts, GroupPlan):
        on_matrix(plan)
    if sizes is not None:
        raise bad("sizes", "goes with a plan for a matrix of groups. Leave it out, or give one.")
    if not isinstance(contacts, Problem):
        if not isinstance(plan, BasePlan):
            raise InputError(
                "A list of ids says nothing of the disease. Give a Problem in place of the network."
            )
        contacts = Problem(contacts, like=plan)
    with using_threads():
        if restricts:
            return verify_restriction(scenario_of(contacts), plan, asked, arguments)
        return (verify_by_role if evidence else verify_people)(scenario_of(contacts), plan, asked)
