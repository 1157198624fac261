"""Plans in files. docs/plan-format.md defines the JSON."""

import json
import math
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import polars as pl

from vaxnet import defaults
from vaxnet.errors import InputError, one_of, printable, quoted
from vaxnet.io.certificates import certificate_document, read_certificate
from vaxnet.io.documents import as_list, estimates_at, number_at, optional_at, vector_at
from vaxnet.io.groups.plans import group_document, read_groups
from vaxnet.io.output import TABLE_SUFFIXES, atomically, check_output, write_table
from vaxnet.io.source.archives import Source
from vaxnet.io.source.encoding import as_utf8
from vaxnet.io.source.files import PathLike, load
from vaxnet.io.tables.opening import series_of
from vaxnet.linalg.kernel import Floats, Ints, read_only
from vaxnet.model.aims import AIMS
from vaxnet.model.curves import Curve, PowerCurve, TableCurve, power_curve
from vaxnet.model.disease import DISEASES
from vaxnet.model.estimates import Estimates
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.measure import MEASURES
from vaxnet.model.network import Reading
from vaxnet.model.plan import TABLE_COLUMNS, Evidence, NetworkRecord, Plan, evidence_of, text_table
from vaxnet.model.population import STATUSES, coverages_of
from vaxnet.model.quantities import EXTRA_VALUES, PAPER_VALUES, PERSON_VALUES, SHARES
from vaxnet.model.question import Start, Target
from vaxnet.model.roster import Roster
from vaxnet.model.situation import Situation
from vaxnet.version import __version__

FORMAT_VERSION = 2  # A plan that the first version can hold is saved in that, for older readers.
PLAN_SUFFIXES = (*TABLE_SUFFIXES, ".json")
_LATER_READING = {"kind", "place_column", "end_column", "member", "missing", "id_separator"}
_FIRST_MODEL = {
    "disease": "sis",
    "vaccine": "leaky",
    **{name: defaults.VALUES[name] for name in EXTRA_VALUES},
}


def write_plan(plan: Plan | GroupPlan, path: PathLike) -> None:
    """Write the table (.csv, .xlsx, .parquet) or the whole plan with its proofs (.json)."""
    suffix = check_output(path, PLAN_SUFFIXES)
    require_reachable(plan)
    if suffix != ".json":
        write_table(text_table(plan) if isinstance(plan, Plan) else plan.to_polars(), path)
    elif isinstance(plan, Plan):
        write_json(_document(plan), path)
    else:
        versions = {"format_version": FORMAT_VERSION, "vaxnet_version": __version__}
        write_json(versions | group_document(plan, _document), path)


def require_reachable(plan: Plan | GroupPlan) -> None:
    if plan.status == "unreachable":
        raise InputError(f"There is no plan to use. {plan.notes[0]}")


def write_json(document: dict[str, Any], path: PathLike) -> None:
    """One line a key: short enough to read the head of, and quick to write."""
    lines = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in document.items()
    )
    with atomically(path) as temporary:
        temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="ascii")


def _document(plan: Plan) -> dict[str, Any]:
    evidence = evidence_of(plan)
    order = evidence.order
    situation, network, certificate = evidence.situation, evidence.network, evidence.certificate

    def listed(values: Floats | None) -> list[float | None] | None:
        return None if values is None else as_list(pl.Series(values[order]))

    def each(values: Any) -> Any:
        return values[0].item() if np.all(values == values[0]) else values[order].tolist()

    extras = {name: each(situation.values[name]) for name in EXTRA_VALUES}
    model = {"disease": situation.disease.name, "vaccine": situation.measure.name, **extras}
    proofs = certificate and (
        certificate.clusters or certificate.tree or certificate.kind == "joint"
    )
    reading = {
        name: value
        for name, value in asdict(evidence.reading).items()
        if name not in _LATER_READING or value is not None
    }
    first = model == _FIRST_MODEL and not proofs and not reading.keys() & _LATER_READING
    return {
        "format_version": 1 if first else FORMAT_VERSION,
        "vaxnet_version": __version__,
        **plan.summary(),
        "fingerprint": network.fingerprint,
        "source": network.source,
        "reading": reading,
        "parameters": {
            "fractional": plan.fractional,
            "target_r": evidence.target.r,
            "decay": evidence.target.decay,
            "budget": plan.budget,
            "r0": evidence.r0,
            **{name: each(situation.values[name]) for name in PAPER_VALUES},
            "status": each(np.array(STATUSES)[situation.population.status]),
            "cost_curve": _curve_document(situation.measure.curve),
            **({} if first else model),
            **(
                {"start": _start_document(evidence.start, evidence.roster)}
                if evidence.start
                else {}
            ),
        },
        "allocation": {column.name: as_list(column) for column in text_table(plan)},
        "certificates": {
            "witness": listed(evidence.witness),
            "bound": certificate and certificate_document(certificate.reordered(order)),
        },
    }


def _start_document(start: Start, roster: Roster) -> dict[str, Any]:
    named = None if start.named is None else roster.labels.gather(start.named).to_list()
    return {"first_cases": named, "count": start.cases, "seed": start.seed}


def _start(document: dict[str, Any], roster: Roster) -> Start:
    count, seed, named = int(number_at(document, "count")), int(document["seed"]), None
    if document["first_cases"] is not None:
        named = np.unique(roster.find(pl.Series(document["first_cases"], dtype=pl.String)))
    known = named is None or (len(named) == count and named.min() >= 0)
    if not (known and 1 <= count <= len(roster) and seed >= 0):
        raise ValueError("its first cases are not among its people")
    return Start(named, count, seed)


def _curve_document(curve: Curve) -> dict[str, Any]:
    if isinstance(curve, PowerCurve):
        return {"power": curve.power}
    return {"first": curve.first, "last": curve.last, "levels": curve.levels.tolist()}


def is_saved_plan(source: Source) -> bool:
    return (
        source.data[:400]
        .replace(b"\0", b"")
        .lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        .startswith(b"{")
    )


def read_plan(path: PathLike) -> Any:
    """Open a `Plan` or a `GroupPlan`. Its claims are as saved; `verify` checks them.

    Parameters:
        path: A .json file that `write` or the command wrote.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> vaxnet.write(vaxnet.plan(problem), "plan.json")
        >>> vaxnet.read_plan("plan.json").cost
        2.0
    """
    source = load(path)
    if not is_saved_plan(source):
        raise source.error(
            "this is not a saved plan (.json). A table of ids can be given to verify or simulate "
            "as it is."
        )
    return parse_plan(source)


def parse_plan(source: Source) -> Plan | GroupPlan:
    remedy = "Use the file as vaxnet wrote it, or make the plan again."
    try:
        document = json.loads(as_utf8(source, None, []).data)
    except json.JSONDecodeError as fault:
        raise source.error(
            f"the plan is truncated or not JSON ({fault.msg}). {remedy}", fault.lineno
        ) from None
    except (RecursionError, ValueError):
        raise source.error(f"this JSON is no saved plan. {remedy}") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if version is None:
        raise source.error(
            "this JSON has no format_version, so it is no saved plan. Save one under a name that "
            "ends in .json."
        )
    if version not in range(1, FORMAT_VERSION + 1):
        raise source.error(
            f"the plan has format version {quoted(version)}, and this vaxnet reads "
            f"1 to {FORMAT_VERSION}. Upgrade vaxnet."
        )
    try:
        return read_groups(document, _plan) if "groups" in document else _plan(document)
    except KeyError as fault:
        raise source.error(f"the plan lacks {quoted(fault.args[0])}. {remedy}") from None
    except (
        TypeError,
        ValueError,
        AttributeError,
        OverflowError,
        IndexError,
        pl.exceptions.PolarsError,
    ) as fault:
        raise source.error(
            f"the plan is damaged ({printable(str(fault))[:200]}). {remedy}"
        ) from None


def _plan(document: dict[str, Any]) -> Plan:
    if document["format_version"] == 1:
        document["parameters"] |= _FIRST_MODEL
    allocation, parameters, certificates = (
        document[key] for key in ("allocation", "parameters", "certificates")
    )
    labels = pl.Series(allocation["id"], dtype=pl.String)
    size = len(labels)
    if size == 0 or labels.null_count() or labels.n_unique() < size:
        raise ValueError("its ids are missing or repeated")
    if document["status"] not in ("optimal", "feasible"):
        raise ValueError(f"its status is {quoted(document['status'])}")
    reading = Reading(
        **{f.name: document["reading"].get(f.name, f.default) for f in fields(Reading)}
    )
    network = NetworkRecord(
        int(number_at(document, "people")),
        int(number_at(document, "contacts")),
        bool(document["directed"]),
        bool(document["weighted"]),
        number_at(document, "spectral_radius"),
        str(document["fingerprint"]),
        str(document["source"]),
    )
    target = Target(number_at(parameters, "target_r"), number_at(parameters, "decay"))
    dose, spent, rates, priority = (vector_at(allocation, key, size) for key in TABLE_COLUMNS[1:])
    if (
        min(target.r, target.decay, optional_at(document, "r_lower_bound") or 0) < 0
        or not np.isfinite(dose).all()
    ):
        raise ValueError("a target is negative, or a dose is not a number")
    carried = {
        name: series_of(values) for name, values in allocation.items() if name not in TABLE_COLUMNS
    }
    aim = one_of(AIMS, document.get("minimize", "r"), "minimize")
    if aim != "r" and (parameters["disease"] == "sis" or parameters["budget"] is None):
        raise ValueError("its aim does not fit its disease, or it has no budget")
    evidence = Evidence(
        network,
        Roster(labels),
        reading,
        _population(parameters, size),
        target,
        optional_at(parameters, "r0"),
        spent,
        int(number_at(document, "vaccinated")),
        vector_at(certificates, "witness", size),
        certificates["bound"] and read_certificate(certificates["bound"], size),
        -priority,
        pl.DataFrame({"id": labels, **carried}).drop("id") if carried else None,
        None if aim == "r" else _start(parameters["start"], Roster(labels)),
    )
    figures = ("cost", "lower_bound", "r_before", "r_after", "failure_probability")
    stated = (*figures, *(("gap",) if aim == "r" else ()))
    numbers: dict[str, Any] = {"gap": math.nan} | {
        name: number_at(document, name) for name in stated
    }
    return Plan(
        status=document["status"],
        method=str(document["method"]),
        fractional=bool(parameters["fractional"]),
        budget=optional_at(parameters, "budget"),
        r_lower_bound=optional_at(document, "r_lower_bound"),
        dose=read_only(dose),
        infection_rate=read_only(rates),
        decay_rate=math.nan
        if evidence.situation.disease.caught_once
        else number_at(document, "decay_rate"),
        r_carried_by=optional_at(document, "r_carried_by"),
        blockers=(),
        notes=tuple(map(str, document["notes"])),
        warnings=tuple(map(str, document.get("warnings", ()))),
        seconds={key: number_at(document["seconds"], key) for key in document["seconds"]},
        _evidence=evidence,
        minimize=aim,
        estimates=Estimates() if aim == "r" else estimates_at(document, AIMS[aim]),
        **numbers,
    )


def _population(parameters: dict[str, Any], size: int) -> Situation:
    values = {name: vector_at(parameters, name, size) for name in PERSON_VALUES}
    for name, array in values.items():
        top, bottom = 1 if name in SHARES else np.finfo(float).max, array.min()
        if not 0 <= bottom <= array.max() <= top or (name == "recovery_rate" and bottom == 0):
            raise ValueError(f"its {name} is out of range")
    names = parameters["status"]
    status: Ints = np.broadcast_to(
        [STATUSES.index(name) for name in ([names] if isinstance(names, str) else names)], size
    ).astype(np.int8)
    kinds = DISEASES[parameters["disease"]], MEASURES[parameters["vaccine"]]
    return Situation.of(
        *kinds, {**values, **coverages_of(status), "curve": _curve(parameters["cost_curve"])}
    )


def _curve(document: dict[str, Any]) -> Curve:
    if "power" in document:
        return power_curve(number_at(document, "power"))
    first, last = number_at(document, "first"), number_at(document, "last")
    curve = TableCurve(first, last, np.array(document["levels"], np.float64))
    if not (0 < first < last and curve.is_convex()):
        raise ValueError("its cost curve is not increasing and convex")
    return curve
