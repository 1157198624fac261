"""A plan for groups, as JSON."""

from typing import Any, cast

import numpy as np

from vaxnet.errors import one_of, whole
from vaxnet.io.saved.claims import (
    LATER_VALUES,
    calendar_at,
    calendar_document,
    claims_at,
    claims_document,
    is_third,
    is_unreachable,
    kinds_at,
    later_values,
    outlook_at,
    question_at,
    range_document,
    reading_at,
    reading_document,
    require_consistent,
    scales_at,
    values_at,
    witness_at,
)
from vaxnet.io.saved.documents import amount_at, number_at, optional_at, vector_at
from vaxnet.io.saved.measures import menu_at, menu_document
from vaxnet.io.saved.people import people_document, read_people
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.aims import RISK, counted_aims
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.estimates import Estimates
from vaxnet.model.group_plan import Group, GroupEvidence, GroupPart, GroupPlan, GroupRule
from vaxnet.model.mixing import AT_RISK, ORIENTATIONS, Mixing, group_situation
from vaxnet.model.plan import Plan
from vaxnet.model.policy import Leaf, Split, reordered_boxes
from vaxnet.model.quantities import FIRST_CASES, GROUP_VALUES
from vaxnet.model.question import Start
from vaxnet.model.results import plain
from vaxnet.model.schedule import MOST_DAYS
from vaxnet.model.situation import Situation
from vaxnet.version import __version__

_SAVED_AS = {"max_coverage": "uptake"}
_VALUES = ("size", *(name for name in GROUP_VALUES if name != "latent_period"))
_LATER_KINDS = ("pair-rates", "visits")


def group_document(plan: GroupPlan) -> dict[str, Any]:
    evidence = evidence_of(plan)
    question = evidence.question
    order: Ints = np.arange(len(evidence.situation))
    if evidence.individual:
        model = {"individual": people_document(evidence.individual)}
        order = evidence_of(evidence.individual).order
    elif evidence.mixing:
        model = {"mixing": _mixing_document(evidence.mixing)}
    witness = None if evidence.witness is None else evidence.witness[order].tolist()
    ordered = reordered_boxes(evidence.boxes, order) if evidence.individual else evidence.boxes
    boxes = [plain(node._asdict()) for node in ordered]
    return {
        "format_version": _version(evidence, plan.status),
        "vaxnet_version": __version__,
        **claims_document(plan),
        "reading": reading_document(evidence.reading),
        "parameters": {
            "target_r": question.target.r,
            "decay": question.target.decay,
            "policy_by": evidence.by,
            "initial": (evidence.mixing and question.start and question.start.share) or 0.0,
            "assumptions": evidence.assumptions,
        },
        "shares": evidence.shares.tolist(),
        **model,
        "certificates": {"witness": witness, "boxes": boxes},
    }


def _version(evidence: GroupEvidence, status: str) -> int:
    simulated = evidence.individual is not None and evidence.question.aim.estimated
    mixing = evidence.mixing and evidence.mixing.whole
    later = mixing and (_later_keys(mixing) or mixing.orientation == AT_RISK)
    return 3 if simulated or later or is_third(evidence, status) else 2


def _later_keys(mixing: Mixing) -> dict[str, Any]:
    kind = {"kind": mixing.kind} if mixing.kind in _LATER_KINDS else {}
    first = {} if mixing.first is None else zip(FIRST_CASES, mixing.first.tolist(), strict=True)
    latent, usual = mixing.situation.disease.latent_period, _usual_latency(mixing.situation)
    own = {} if np.array_equal(latent, usual) else {"latent_period": latent.tolist()}
    return kind | dict(first) | own


def _usual_latency(situation: Situation) -> Floats:
    disease = situation.disease
    return 0.5 / disease.recovery_rate * ("latent_period" not in disease.unused)


def _mixing_document(mixing: Mixing) -> dict[str, Any]:
    if parts := mixing.parts:
        menu = menu_document(parts.whole.situation.menu, np.arange(len(parts.whole.labels)))
        return (
            _mixing_document(parts.whole)
            | menu
            | {"mix": plain(parts.mix), "room": plain(parts.room)}
        )
    keys = ("labels", "given", "orientation", "factor", "policies")
    values = {name: mixing.values[name] for name in _VALUES if name not in LATER_VALUES}
    values |= later_values(mixing.situation)
    return {
        **{key: plain(getattr(mixing, key)) for key in keys},
        "totals": mixing.kind == "totals",
        "values": {_SAVED_AS.get(name, name): each.tolist() for name, each in values.items()},
        **_later_keys(mixing),
        **range_document(mixing.situation),
        **calendar_document(mixing.situation.calendar),
        "disease": mixing.situation.disease.name,
        "vaccine": mixing.situation.measure.name,
    }


def read_groups(document: dict[str, Any]) -> GroupPlan:
    parameters, proofs = document["parameters"], document["certificates"]
    mixing = _mixing(document["mixing"]) if "mixing" in document else None
    individual = None if mixing else read_people(document["individual"])
    situation = mixing.situation if mixing else evidence_of(cast(Plan, individual)).situation
    groups = tuple(_group(row, split=bool(mixing and mixing.parts)) for row in document["groups"])
    if mixing and mixing.policy.names != tuple(group.id for group in groups):
        raise ValueError("its groups are not those of its matrix")
    shares = vector_at(document, "shares", len(groups))
    if not np.isfinite(shares).all() or (initial := amount_at(parameters, "initial")) >= 1:
        raise ValueError("a share is out of range")
    if (timed := bool(mixing) and situation.on_calendar) != ("schedule" in document):
        raise ValueError("its schedule does not fit its calendar")
    start = question_of(individual).start if individual else Start(share=initial)
    evidence = GroupEvidence(
        question=question_at(
            document, optional_at(document, "budget"), fractional=True, start=start
        ),
        reading=reading_at(document),
        situation=situation,
        doses_given=sum(group.doses for group in groups),
        witness=witness_at(document, len(situation)),
        mixing=mixing,
        individual=individual,
        by=parameters["policy_by"],
        policy=mixing.policy if mixing else None,
        assumptions=tuple(map(str, parameters["assumptions"])),
        shares=shares,
        boxes=[
            _box(node, len(mixing.ideal.situation if mixing else situation))
            for node in proofs["boxes"]
        ],
        schedule=_schedule(document["schedule"], mixing.policy.names) if timed and mixing else None,
    )
    if document["format_version"] != _version(evidence, document["status"]):
        raise ValueError("it does not hold what its format version does")
    uniform_at = optional_at if is_unreachable(document) else amount_at
    if individual and individual.minimize != evidence.question.aim.name:
        raise ValueError("its aim is not that of the plan that names people")
    estimated = situation.disease.caught_once if mixing else evidence.question.aim.estimated
    plan = GroupPlan(
        **claims_at(document, evidence, estimated=estimated, simulated=mixing is None),
        groups=groups,
        uniform_cost=uniform_at(document, "uniform_cost"),
        uniform_r=uniform_at(document, "uniform_r"),
        individual_cost=optional_at(document, "individual_cost"),
        individual_r=optional_at(document, "individual_r"),
        rules=tuple(_rule(row, simulated=mixing is None) for row in document["rules"]),
    )
    require_consistent(document, plan)
    return plan


def _box(node: dict[str, Any], rows: int) -> Split | Leaf:
    if "form" in node:
        return Leaf(str(node["form"]), *(vector_at(node, name, rows) for name in Leaf._fields[1:]))
    return Split(int(number_at(node, "group")), number_at(node, "at"))


def _group(row: dict[str, Any], *, split: bool) -> Group:
    size, coverage, doses = (amount_at(row, key) for key in ("size", "coverage", "doses"))
    if split:
        return GroupPart(str(row["id"]), size, coverage, doses, row["measure"], str(row["group"]))
    return Group(str(row["id"]), size, coverage, doses)


def _rule(row: dict[str, Any], *, simulated: bool) -> GroupRule:
    outlook = outlook_at(row, [*counted_aims(), RISK], without=False, simulated=simulated)
    return GroupRule(str(row["method"]), amount_at(row, "r_after"), Estimates(outlook))


def _schedule(rows: list[dict[str, Any]], names: tuple[str, ...]) -> Floats:
    days = [whole(row["day"], "day", 0) for row in rows]
    if max(days, default=0) >= MOST_DAYS:
        raise ValueError("a day of its schedule is out of range")
    places = {name: place for place, name in enumerate(names)}
    schedule = np.zeros((max(days, default=0) + 1, len(names)))
    for day, row in zip(days, rows, strict=True):
        schedule[day, places[row["id"]]] = amount_at(row, "doses")
    return schedule


def _mixing(document: dict[str, Any]) -> Mixing:
    labels, policies = (tuple(map(str, document[key])) for key in ("labels", "policies"))
    kind = "totals" if document["totals"] else "contacts"
    if "kind" in document:
        kind = one_of(() if document["totals"] else _LATER_KINDS, document["kind"], "kind")
    orientation = one_of(ORIENTATIONS, document["orientation"], "orientation")
    any_places = kind == "visits" and orientation != "columns"
    given = np.array(document["given"], np.float64)
    given = given.reshape(len(labels), -1 if any_places else len(labels))
    factor = amount_at(document, "factor")
    entries = np.append(given, factor)
    if len(policies) != len(labels) or not np.all((entries >= 0) & (entries <= 1e100)):
        raise ValueError("its matrix is out of range")
    keys = {name: _SAVED_AS.get(name, name) for name in (*_VALUES, *LATER_VALUES)}
    keys |= {name: name for name in ("latent_period", *FIRST_CASES) if name in document}
    values = values_at(LATER_VALUES | document | document["values"], keys.values(), len(labels))
    named: dict[str, Any] = {name: values[keys[name]] for name in keys}
    named |= {"scales": scales_at(document), **calendar_at(document)}
    named["menu"] = menu = menu_at(document, len(labels))
    situation = group_situation(*kinds_at(document), named)
    if "latent_period" not in document:
        situation = situation.changed(latent_period=_usual_latency(situation))
    first = np.array([named[name] for name in FIRST_CASES]) if named.keys() & FIRST_CASES else None
    mixing = Mixing(labels, given, orientation, kind, factor, policies, situation, first)
    if menu is None:
        return mixing
    shape = (len(menu.products), len(mixing.policy.names))
    mix, room = (np.array(document[key], np.float64).reshape(shape) for key in ("mix", "room"))
    if not (
        np.all(mix >= 0)
        and np.allclose(mix.sum(axis=0), 1, 1e-12, 0)
        and np.all(abs(room - 0.5) <= 0.5)
    ):
        raise ValueError("its mix of measures is out of range")
    return mixing.split(mix, room)
