"""`verify`: checking a plan, or anyone's list, with code that imports no solver."""

from typing import Any

from vaxnet.audit.asked import Asked
from vaxnet.audit.groups import verify_by_role, verify_on_matrix
from vaxnet.audit.people import verify_people
from vaxnet.certify.claims import Verification
from vaxnet.errors import InputError, bad
from vaxnet.intake.coverages import on_matrix
from vaxnet.intake.doses import open_plan
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.model.base_plan import BasePlan, evidence_of
from vaxnet.model.group_plan import GroupPlan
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
) -> Verification:
    """Recompute what a plan claims, or what a list of ids achieves.

    On other contacts, rates or target than the plan's own, only its doses are judged.

    Parameters:
        contacts: A `Problem`. For a plan, which knows its own disease, also anything that
            `read_network` takes, or the matrix that `groups` was given. For another disease on a
            matrix, give a plan from `groups` that has it.
        plan: A `Plan`, a `GroupPlan`, a path, ids, a mapping of id to dose, or an array with a dose
            for each of `network.ids`.
        target_r, decay, target_risk, outbreak_size: The target to hold it to, as in `plan`. By
            default the plan's own, or R = 1.
        sizes: For a plan from `groups`: a table to check its sizes and values against.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> vaxnet.verify(problem, [1, 3]).valid, vaxnet.verify(problem, [2]).valid
        (True, False)
    """
    plan = open_plan(plan)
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
        return (verify_by_role if evidence else verify_people)(scenario_of(contacts), plan, asked)
