"""What a coverage by group is proved to be, from the shares, the witness and the boxes alone."""

import math
from dataclasses import replace

import numpy as np

from vaxnet.certify import witness
from vaxnet.certify.kinds.box import boxes_bound
from vaxnet.certify.tolerances import AGREEMENT, BUDGET_ROUNDING, OPTIMAL_GAP, RECOMPUTED
from vaxnet.certify.verify import Verification, relative_gap
from vaxnet.errors import quoted
from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.model.group_plan import GroupPlan, group_evidence
from vaxnet.model.policy import Policy
from vaxnet.model.question import Target


def ratio_to(policy: Policy, shares: Floats, target: Target) -> float:
    """1 or less if the shares meet the target."""
    clearance = policy.clearance(target)
    if clearance.min() <= 0:
        return 0.0 if target.decay == 0 and policy.r(shares) == 0 else math.inf
    return spectral_radius(policy.matrix, policy.rates(shares) / clearance)


def coverages(policy: Policy, shares: Floats) -> tuple[Floats, Floats]:
    """Each group's coverage and new doses."""
    covered, sizes = (
        policy.by_group(policy.size * policy.coverage(shares)),
        policy.by_group(policy.size),
    )
    return np.divide(covered, sizes, np.zeros(len(sizes)), where=sizes > 0), policy.by_group(
        policy.doses(shares)
    )


def check_shares(policy: Policy, shares: Floats, target: Target, notes: list[str]) -> Verification:
    """Whether shares that come with no proof meet a target, by an eigenvalue."""
    r_after = policy.r(shares)
    missed = f"R is {r_after:.7g}, which misses the target."
    faults = () if ratio_to(policy, shares, target) <= RECOMPUTED else (missed,)
    doses, cost = round(float(policy.doses(shares).sum())), policy.spent(shares)
    return Verification(
        not faults, policy.r(0 * shares), r_after, doses, cost, None, faults, tuple(notes)
    )


def check_groups(policy: Policy, plan: GroupPlan) -> Verification:
    """Check every claim of a plan on the groups that it was made for."""
    evidence = group_evidence(plan)
    shares, clearance = evidence.shares, policy.clearance(evidence.target)
    verdict = check_shares(policy, shares, evidence.target, [])
    faults, proof = list(verdict.faults), evidence.witness
    if not faults and (
        proof is None or not witness.holds(policy.matrix, policy.rates(shares), clearance, proof)
    ):
        faults.append("The plan's witness does not prove that its coverage meets the target.")
    for group, coverage, doses in zip(plan.groups, *coverages(policy, shares), strict=True):
        if not np.allclose(
            (group.coverage, group.doses), (coverage, doses), rtol=AGREEMENT, atol=1e-12
        ):
            faults.append(
                f"The coverage or the doses of {quoted(group.id)} do not follow from the plan's "
                "share."
            )
    for name, claimed, actual in (
        ("cost", plan.cost, verdict.cost),
        ("R before", plan.r_before, verdict.r_before),
        ("R after", plan.r_after, verdict.r_after),
    ):
        if not math.isclose(claimed, actual, rel_tol=OPTIMAL_GAP):
            faults.append(f"The plan gives its {name} as {claimed:.8g}, but it is {actual:.8g}.")
    proved = boxes_bound(policy, clearance, evidence.boxes)
    if plan.budget is None:
        gap = relative_gap(plan.cost, plan.lower_bound)
    else:
        floor = plan.r_lower_bound or 0.0
        gap = relative_gap(plan.r_after, floor)
        if verdict.cost > plan.budget * BUDGET_ROUNDING:
            faults.append(f"The plan costs {verdict.cost:.8g}, which is over its budget.")
        if (
            floor
            and not boxes_bound(policy, policy.clearance(Target(floor)), evidence.boxes)
            > plan.budget
        ):
            faults.append(f"The certificate does not put R = {floor:.8g} out of reach.")
    if not plan.lower_bound <= proved + AGREEMENT * plan.cost:
        faults.append(
            f"The plan states a lower bound of {plan.lower_bound:.8g}, but its certificate proves "
            f"only {proved:.8g}."
        )
    if plan.minimize == "r" and not abs(plan.gap - gap) <= AGREEMENT:
        faults.append(f"The plan states a gap of {plan.gap:.8g}, but its figures give {gap:.8g}.")
    if plan.status == "optimal" and (gap > OPTIMAL_GAP or plan.minimize != "r"):
        faults.append("The plan is called optimal, but that is not proved.")
    return replace(
        verdict, valid=not faults, faults=tuple(faults), lower_bound=min(proved, verdict.cost)
    )
