"""A plan for groups as JSON. docs/plan-format.md defines it."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from vaxnet.errors import one_of, quoted
from vaxnet.io.documents import estimates_at, number_at, optional_at, vector_at
from vaxnet.model.aims import AIMS, INFECTIONS
from vaxnet.model.disease import DISEASES
from vaxnet.model.estimates import Estimates
from vaxnet.model.group_plan import (
    FIGURES,
    Group,
    GroupEvidence,
    GroupPlan,
    GroupRule,
    group_evidence,
)
from vaxnet.model.measure import MEASURES
from vaxnet.model.mixing import ORIENTATIONS, Mixing, group_situation
from vaxnet.model.network import Reading
from vaxnet.model.plan import Plan, evidence_of
from vaxnet.model.policy import Leaf, Split
from vaxnet.model.quantities import GROUP_VALUES, SHARES
from vaxnet.model.question import Target

_KEYS = {"max_coverage": "uptake"}


def group_document(plan: GroupPlan, of_people: Callable[[Plan], dict[str, Any]]) -> dict[str, Any]:
    evidence = group_evidence(plan)
    model, order = evidence.model, slice(None)
    if isinstance(model, Mixing):
        values = {_KEYS.get(name, name): each.tolist() for name, each in model.values.items()}
        own = {
            "mixing": {
                **{
                    name: getattr(model, name)
                    for name in ("labels", "orientation", "totals", "factor", "policies")
                },
                "disease": model.situation.disease.name,
                "vaccine": model.situation.measure.name,
                "given": model.given.tolist(),
                "values": values,
            }
        }
    else:
        own, order = {"individual": of_people(model)}, evidence_of(model).order  # type: ignore[assignment]
    boxes = [
        node._asdict()
        if isinstance(node, Split)
        else {
            "form": node.form,
            **{name: getattr(node, name)[order].tolist() for name in Leaf._fields[1:]},
        }
        for node in evidence.boxes
    ]
    assert evidence.witness is not None
    return {
        **plan.summary(),
        "reading": asdict(evidence.reading),
        "parameters": {
            "target_r": evidence.target.r,
            "decay": evidence.target.decay,
            "policy_by": evidence.by,
            "initial": evidence.initial,
            "assumptions": evidence.assumptions,
        },
        "shares": evidence.shares.tolist(),
        **own,
        "certificates": {"witness": evidence.witness[order].tolist(), "boxes": boxes},
    }


def read_groups(document: dict[str, Any], of_people: Callable[[dict[str, Any]], Plan]) -> GroupPlan:
    parameters, proofs = document["parameters"], document["certificates"]
    model = (
        _mixing(document["mixing"]) if "mixing" in document else of_people(document["individual"])
    )
    rows = len(model.labels if isinstance(model, Mixing) else model.dose)
    groups = tuple(
        Group(str(row["id"]), *(number_at(row, key) for key in ("size", "coverage", "doses")))
        for row in document["groups"]
    )
    shares, target = (
        vector_at(document, "shares", len(groups)),
        Target(number_at(parameters, "target_r"), number_at(parameters, "decay")),
    )
    policy = model.policy if isinstance(model, Mixing) else None
    if policy and policy.names != tuple(group.id for group in groups):
        raise ValueError("its groups are not those of its matrix")
    if document["status"] not in ("optimal", "feasible") or not np.isfinite(shares).all():
        raise ValueError(f"its status is {quoted(document['status'])}, or a share is not a number")
    boxes: list[Split | Leaf] = [
        Leaf(str(node["form"]), *(vector_at(node, name, rows) for name in Leaf._fields[1:]))
        if "form" in node
        else Split(int(number_at(node, "group")), number_at(node, "at"))
        for node in proofs["boxes"]
    ]
    evidence = GroupEvidence(
        model,
        parameters["policy_by"],
        Reading(**document["reading"]),
        target,
        shares,
        vector_at(proofs, "witness", rows),
        boxes,
        policy,
        number_at(parameters, "initial"),
        tuple(map(str, parameters["assumptions"])),
    )
    figures: dict[str, Any] = {name: optional_at(document, name) for name in FIGURES[:-4]}
    figures |= {
        name: number_at(document, name) for name in ("cost", "lower_bound", "r_before", "r_after")
    }
    return GroupPlan(
        groups=groups,
        status=document["status"],
        _evidence=evidence,
        minimize=one_of(AIMS, document["minimize"], "minimize"),
        estimates=estimates_at(document, INFECTIONS)
        if document["expected_harm"] is not None
        else Estimates(),
        rules=tuple(
            GroupRule(rule["method"], rule["r_after"], estimates_at(rule, INFECTIONS))
            for rule in document["rules"]
        ),
        notes=tuple(map(str, document["notes"])),
        warnings=tuple(map(str, document["warnings"])),
        seconds=dict(document["seconds"]),
        **figures | {"gap": math.nan if figures["gap"] is None else figures["gap"]},
    )


def _mixing(document: dict[str, Any]) -> Mixing:
    labels, policies = (tuple(map(str, document[key])) for key in ("labels", "policies"))
    given = np.array(document["given"], np.float64).reshape(len(labels), len(policies))
    values = {
        name: vector_at(document["values"], _KEYS.get(name, name), len(labels))
        for name in ("size", *GROUP_VALUES)
    }
    for name, each in (
        values | {"matrix": given, "factor": np.array(number_at(document, "factor"))}
    ).items():
        top, positive = (
            1 if name in (*SHARES, "coverage") else 1e100,
            name in ("size", "recovery_rate"),
        )
        if len(labels) != len(policies) or not np.all(
            (each >= (1e-100 if positive else 0)) & (each <= top)
        ):
            raise ValueError(f"its {name} is out of range")
    return Mixing(
        labels,
        given,
        one_of(ORIENTATIONS, document["orientation"], "orientation"),
        bool(document["totals"]),
        float(document["factor"]),
        policies,
        group_situation(DISEASES[document["disease"]], MEASURES[document["vaccine"]], values),
    )
