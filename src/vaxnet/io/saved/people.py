"""A plan that names people, as JSON."""

import datetime as dt
import math
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.io.saved.certificates import certificate_document, read_certificate
from vaxnet.io.saved.claims import (
    LATER_VALUES,
    calendar_at,
    calendar_document,
    claims_at,
    claims_document,
    is_third,
    kinds_at,
    later_values,
    question_at,
    range_document,
    reading_at,
    reading_document,
    require_consistent,
    scales_at,
    values_at,
    witness_at,
)
from vaxnet.io.saved.documents import amount_at, as_list, number_at, optional_at, vector_at
from vaxnet.io.saved.measures import closure_at, closures_document, menu_at, menu_document
from vaxnet.io.tables.opening import series_of
from vaxnet.linalg.kernel import Floats, Ints, read_only
from vaxnet.model.aims import RISK, Aim
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.certificate import Certificate
from vaxnet.model.curves import Curve, PowerCurve, TableCurve, power_curve
from vaxnet.model.plan import (
    TABLE_COLUMNS,
    NetworkPlan,
    NetworkRecord,
    PeopleEvidence,
    Plan,
    plan_table,
)
from vaxnet.model.population import STATUSES, coverages_of
from vaxnet.model.quantities import EXTRA_VALUES, PAPER_VALUES, PERSON_VALUES
from vaxnet.model.question import Start
from vaxnet.model.roster import Roster
from vaxnet.model.situation import Situation
from vaxnet.version import __version__

_LATER_READING = {"kind", "place_column", "end_column", "member", "missing", "id_separator"}
_FIRST_MODEL = {  # All that format version 1 can hold, whatever the defaults become.
    "disease": "sis", "vaccine": "leaky", "efficacy_infectiousness": 0.0, "efficacy_severity": 0.0,
    "uptake": 1.0, "severity": 1.0, "latent_period": 0.0,
}  # fmt: skip


def people_document(plan: Plan) -> dict[str, Any]:
    order = evidence_of(plan).order
    return network_document(plan, order, {"allocation": plan_table(plan)})


def network_document(
    plan: NetworkPlan[Any], order: Ints, tables: dict[str, pl.DataFrame]
) -> dict[str, Any]:
    """With its people in this `order`."""
    evidence: PeopleEvidence = evidence_of(plan)
    situation, certificate = evidence.situation, evidence.certificate

    def each(values: Any) -> Any:
        return values[0].item() if np.all(values == values[0]) else values[order].tolist()

    model = {"disease": situation.disease.name, "vaccine": situation.measure.name}
    model |= {name: each(situation.values[name]) for name in EXTRA_VALUES}
    given = reading_document(evidence.reading).items()
    reading = {key: own for key, own in given if key not in _LATER_READING or own is not None}
    later = _is_later(certificate) or reading.keys() & _LATER_READING
    third = is_third(evidence, plan.status)
    first = model == _FIRST_MODEL and not (later or third)
    parameters = {
        "fractional": evidence.question.fractional,
        "target_r": evidence.question.target.r,
        "decay": evidence.question.target.decay,
        "budget": plan.budget,
        "r0": evidence.r0,
        **{name: each(situation.values[name]) for name in PAPER_VALUES},
        "status": each(np.array(STATUSES)[situation.population.status]),
        "cost_curve": _curve_document(situation.measure.curve),
        **({} if first else model),
        **{name: each(values) for name, values in later_values(situation).items()},
        **range_document(situation),
        **calendar_document(situation.calendar),
        **menu_document(situation.menu, order),
        **closures_document(evidence.closures),
        **({"first_date": str(evidence.first_date)} if evidence.first_date else {}),
    }
    if start := evidence.question.start:
        labels = evidence.roster.labels
        named = None if start.named is None else labels.gather(start.named).to_list()
        parameters["start"] = {"first_cases": named, "count": start.cases, "seed": start.seed}
    witness = evidence.witness
    return {
        "format_version": 3 if third else 1 if first else 2,
        "vaxnet_version": __version__,
        **claims_document(plan),
        "fingerprint": evidence.network.fingerprint,
        "source": evidence.network.source,
        "reading": reading,
        "parameters": parameters,
        **{key: {column.name: as_list(column) for column in tables[key]} for key in tables},
        "certificates": {
            "witness": None if witness is None else as_list(pl.Series(witness[order])),
            "bound": certificate
            and certificate_document(certificate.reordered(order, evidence.order)),
        },
    }


def _is_later(certificate: Certificate | None) -> bool:
    return bool(
        certificate and (certificate.clusters or certificate.tree or certificate.kind == "joint")
    )


def read_people(document: dict[str, Any]) -> Plan:
    allocation = document["allocation"]
    size = len(allocation["id"])
    dose, spent, rates = (vector_at(allocation, key, size) for key in TABLE_COLUMNS[1:4])
    evidence = PeopleEvidence(**evidence_at(document, allocation, dose), spent=spent)
    situation = evidence.situation
    derived = ("day", "date")[: situation.doses_take_time * (2 if evidence.first_date else 1)]
    derived += ("measure",) * (situation.menu is not None)
    evidence = replace(evidence, columns=carried_in(allocation, (*TABLE_COLUMNS, *derived)))
    plan = Plan(
        **network_claims(document, evidence), dose=read_only(dose), infection_rate=read_only(rates)
    )
    require_consistent(document, plan)
    for key in derived:
        if plan_table(plan)[key].gather(np.argsort(evidence.order)).to_list() != allocation[key]:
            raise ValueError(f"its {key}s do not follow from its priorities and its parameters")
    return plan


def evidence_at(document: dict[str, Any], people: dict[str, Any], dose: Floats) -> dict[str, Any]:
    """The fields that a restriction has too, but for `spent`. `people` has the ids."""
    parameters, bound = document["parameters"], document["certificates"]["bound"]
    parameters = parameters if parameters.keys() & _FIRST_MODEL else _FIRST_MODEL | parameters
    roster = Roster(pl.Series(people["id"], dtype=pl.String))
    size = len(roster)
    if size == 0 or roster.labels.null_count() or roster.labels.n_unique() < size:
        raise ValueError("its ids are missing or repeated")
    priority = vector_at(document["allocation"], "priority", len(dose))
    if not np.isfinite(dose).all() or not np.array_equal(
        np.sort(priority), np.arange(len(dose)) + 1
    ):
        raise ValueError("a dose is not a number, or its priorities do not count from 1")
    question = question_at(
        document,
        optional_at(parameters, "budget"),
        fractional=bool(parameters["fractional"]),
        method=str(document["method"]),
    )
    if question.aim.estimated:
        question = replace(question, start=_start(parameters["start"], roster, question.aim))
    dated = "first_date" in parameters
    return {
        "question": question,
        "reading": reading_at(document),
        "situation": _situation(parameters, size),
        "doses_given": int(amount_at(document, "vaccinated")),
        "witness": witness_at(document, size),
        "network": _network(document),
        "roster": roster,
        "r0": optional_at(parameters, "r0"),
        "first_date": dt.date.fromisoformat(parameters["first_date"]) if dated else None,
        "dose": dose,
        "importance": -priority,
        "columns": None,
        "certificate": bound and read_certificate(bound, size, len(dose)),
        "closures": tuple(closure_at(each, each) for each in parameters.get("restrictions", ())),
    }


def carried_in(people: dict[str, Any], own: tuple[str, ...]) -> pl.DataFrame | None:
    carried = {key: series_of(each) for key, each in people.items() if key not in own}
    ids = pl.Series(people["id"], dtype=pl.String)
    return pl.DataFrame({"id": ids, **carried}).drop("id") if carried else None


def network_claims(document: dict[str, Any], evidence: PeopleEvidence) -> dict[str, Any]:
    """The fields of a `NetworkPlan`."""
    version = 2 if document["parameters"].keys() & _FIRST_MODEL else 1
    if document["format_version"] != (3 if is_third(evidence, document["status"]) else version):
        raise ValueError("it does not hold what its format version does")
    once = evidence.situation.disease.caught_once
    return {
        **claims_at(document, evidence, estimated=evidence.question.aim.estimated, simulated=True),
        "decay_rate": math.nan if once else number_at(document, "decay_rate"),
        "r_carried_by": optional_at(document, "r_carried_by"),
        "failure_probability": amount_at(document, "failure_probability"),
        "blockers": tuple(map(str, document.get("blockers", ()))),
    }


def _network(document: dict[str, Any]) -> NetworkRecord:
    return NetworkRecord(
        people=int(amount_at(document, "people")),
        contacts=int(amount_at(document, "contacts")),
        directed=bool(document["directed"]),
        weighted=bool(document["weighted"]),
        spectral_radius=amount_at(document, "spectral_radius"),
        fingerprint=str(document["fingerprint"]),
        source=str(document["source"]),
    )


def _situation(parameters: dict[str, Any], size: int) -> Situation:
    names = parameters["status"]
    codes = [STATUSES.index(name) for name in ([names] if isinstance(names, str) else names)]
    values = values_at(LATER_VALUES | parameters, (*PERSON_VALUES, *LATER_VALUES), size)
    values |= coverages_of(np.broadcast_to(codes, size))
    curve = _curve(parameters["cost_curve"])
    others = {"curve": curve, "scales": scales_at(parameters), "menu": menu_at(parameters, size)}
    situation = Situation.of(*kinds_at(parameters), {**values, **others, **calendar_at(parameters)})
    if situation.menu and not situation.same_as(situation.offering(situation.menu.offer)):
        raise ValueError("its costs and efficacies do not follow from its menu")
    return situation


def _start(document: dict[str, Any], roster: Roster, aim: Aim) -> Start:
    count = int(number_at(document, "count"))
    named = None
    if document["first_cases"] is not None:
        named = np.unique(roster.find(pl.Series(document["first_cases"], dtype=pl.String)))
    known = named is None or (len(named) == count and named.min() >= 0)
    if not (known and 1 <= count <= len(roster) and int(document["seed"]) >= 0):
        raise ValueError("its first cases are not among its people")
    if aim is RISK and named is None:
        if count != 1:
            raise ValueError("its risk is not that of one introduction")
        return Start.introduced(int(document["seed"]))
    return Start(named, count, int(document["seed"]), count / len(roster))


def _curve_document(curve: Curve) -> dict[str, Any]:
    if isinstance(curve, PowerCurve):
        return {"power": curve.power}
    return {"first": curve.first, "last": curve.last, "levels": curve.levels.tolist()}


def _curve(document: dict[str, Any]) -> Curve:
    if "power" in document:
        return power_curve(number_at(document, "power"))
    first, last = number_at(document, "first"), number_at(document, "last")
    curve = TableCurve(first, last, vector_at(document, "levels", len(document["levels"])))
    if not (0 < first < last and curve.is_convex()):
        raise ValueError("its cost curve is not increasing and convex")
    return curve
