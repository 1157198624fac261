"""`verify` for a coverage by group."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from vaxnet.certify.groups import check_groups, check_shares
from vaxnet.certify.tolerances import OPTIMAL_GAP
from vaxnet.certify.verify import Verification
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.errors import InputError, some
from vaxnet.intake.mixing import group_values
from vaxnet.intake.problem import Problem, places_in, scenario_of
from vaxnet.io.groups.matrix import GroupMatrix, read_matrix
from vaxnet.io.groups.sizes import read_sizes
from vaxnet.model.group_plan import GroupPlan, group_evidence
from vaxnet.model.mixing import Mixing, group_situation
from vaxnet.model.plan import Plan, evidence_of, is_for, roles_in
from vaxnet.model.policy import Leaf, Policy
from vaxnet.model.question import Target
from vaxnet.spelling import option

_CHANGED = (
    "The contacts, the people or the target differ from the plan's own, so only its coverage was "
    "judged."
)


def verify_groups(contacts: Any, plan: GroupPlan, asked: Target | None, sizes: Any) -> Verification:
    evidence = group_evidence(plan)
    if isinstance(model := evidence.model, Mixing):
        mixing, own = _on_matrix(contacts, plan, model, sizes)
        policy = mixing.policy
    elif sizes is not None:
        raise InputError(
            f"This plan is for people's roles, so it has no sizes. Leave out {option('sizes')}."
        )
    else:
        policy, plan, own = _on_network(contacts, plan, model)
    if not own or asked not in (None, evidence.target):
        return check_shares(policy, evidence.shares, asked or evidence.target, [_CHANGED])
    verdict = check_groups(policy, plan)
    faults = list(verdict.faults)
    if isinstance(model, Mixing) and plan.expected_infections is not None:
        for name, found in (
            FinalSize(model, evidence.initial).estimates(evidence.shares).by_key().items()
        ):
            if not math.isclose(getattr(plan, name) or 0, found, rel_tol=OPTIMAL_GAP, abs_tol=1e-9):
                faults.append(
                    f"The plan gives its {name} as {getattr(plan, name)}, but it is {found:.8g}."
                )
    return replace(verdict, valid=not faults, faults=tuple(faults))


def _on_matrix(contacts: Any, plan: GroupPlan, model: Mixing, sizes: Any) -> tuple[Mixing, bool]:
    """The plan's groups with this matrix, scaled as the plan's was, and whether it is the same."""
    reading = group_evidence(plan).reading
    given = read_matrix(contacts, reading, [])
    labels = given.labels or model.labels
    if len(given.entries) != len(model.labels) or set(labels) != set(model.labels):
        raise InputError(
            f"{given.source}: its groups are not the plan's, which are {some(model.labels)}. "
            "Check that the two belong together."
        )
    order = [labels.index(label) for label in model.labels]
    entries, values = given.entries[np.ix_(order, order)], dict(model.values)
    if sizes is not None:
        matrix = GroupMatrix(given.source, model.labels, entries)
        table = read_sizes(sizes, matrix, None, reading.encoding, [])
        values = group_values(table, {}, values, [])
    pairs = [(entries, model.given), *((values[name], model.values[name]) for name in values)]
    same = all(np.allclose(new, old, rtol=1e-12, atol=0) for new, old in pairs)
    kinds = type(model.situation.disease), type(model.situation.measure)
    situation = group_situation(*kinds, values)
    return (model if same else replace(model, given=entries, situation=situation)), same


def _on_network(contacts: Any, plan: GroupPlan, model: Plan) -> tuple[Policy, GroupPlan, bool]:
    """The policy, the plan with its vectors in this network's order, and whether they match."""
    evidence, names = group_evidence(plan), tuple(group.id for group in plan.groups)
    problem = contacts if isinstance(contacts, Problem) else Problem(contacts, like=model)
    scenario, order = scenario_of(problem), places_in(model, problem.network)
    roles = roles_in(scenario.columns, str(evidence.by))
    if strangers := sorted(set(roles) - set(names)):
        raise InputError(
            f"The plan has no coverage for {some(strangers)}. Give everyone one of its roles with "
            f"{option('people')}."
        )
    policy = Policy.by_role(scenario, roles, names)
    same = evidence_of(model).network.fingerprint == problem.network.fingerprint
    if not (same and is_for(model, scenario.situation, order)) or evidence.witness is None:
        return policy, plan, False
    boxes = [
        Leaf(node.form, *(part[order] for part in node[1:])) if isinstance(node, Leaf) else node
        for node in evidence.boxes
    ]
    return (
        policy,
        replace(plan, _evidence=replace(evidence, witness=evidence.witness[order], boxes=boxes)),
        True,
    )
