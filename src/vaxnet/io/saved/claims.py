"""The parts of a saved plan that people and groups share. What is amiss raises ValueError."""

import math
from collections.abc import Iterable
from dataclasses import asdict, fields, replace
from typing import Any, get_args

import numpy as np

from vaxnet import defaults
from vaxnet.errors import one_of, quoted, whole
from vaxnet.io.saved.documents import amount_at, number_at, optional_at, vector_at
from vaxnet.io.tables.selection import conditions_of
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import AIMS, LOWEST_R, RISK, Aim, counted_aims
from vaxnet.model.base_plan import RISK_KEYS, AnyPlan, Evidence, Status
from vaxnet.model.calendar import Calendar
from vaxnet.model.corners import Corner
from vaxnet.model.disease import DISEASES, Disease
from vaxnet.model.estimates import Estimate, Estimates, Generations, Outlook, estimate_key
from vaxnet.model.measure import MEASURES, Measure
from vaxnet.model.network import Reading
from vaxnet.model.quantities import POSITIVE, SHARES
from vaxnet.model.question import Question, Target
from vaxnet.model.ranges import ScaleRange
from vaxnet.model.results import plain
from vaxnet.model.situation import Situation

# What earlier versions assume, whatever the defaults become.
LATER_VALUES = {
    "immune": 0.0,
    "infectiousness": 1.0,
    "offered": 0.0,
    "efficacy_margin": 0.0,
    "delay": 0.0,
}
_THIRD_READING = {"since", "until", "time_unit", "in_order", "where", "size_column", "within"}


def question_at(document: dict[str, Any], budget: float | None, **rest: Any) -> Question:
    parameters = document["parameters"]
    target = Target(amount_at(parameters, "target_r"), amount_at(parameters, "decay"))
    aim = AIMS[one_of(AIMS, document.get("minimize", LOWEST_R.name), "minimize")]
    risk = optional_at(document, "target_risk")
    if (risk is None and budget is None and aim.estimated) or (
        risk is not None and (aim is not RISK or budget is not None)
    ):
        raise ValueError("its budget or its target risk does not fit its aim")
    large = whole(document.get("outbreak_size", defaults.OUTBREAK_SIZE), "outbreak_size", 1)
    return Question(target, budget, aim=aim, risk=risk, large=large, **rest)


def values_at(holder: dict[str, Any], keys: Iterable[str], size: int) -> dict[str, Floats]:
    values = {key: vector_at(holder, key, size) for key in keys}
    for key, each in values.items():
        top = 1 if key in SHARES else 1e100
        if not 0 <= each.min() <= each.max() <= top or (key in POSITIVE and each.min() < 1e-100):
            raise ValueError(f"its {key} is out of range")
    if np.any(values["efficacy"] + values["efficacy_margin"] > 1 + 1e-12):
        raise ValueError("its efficacy_margin is out of range")
    return values


def later_values(situation: Situation) -> dict[str, Floats]:
    """Those that need format version 3, if anyone differs from what earlier versions assume."""
    values = situation.values
    return {key: values[key] for key, usual in LATER_VALUES.items() if np.any(values[key] != usual)}


def is_third(evidence: Evidence, status: str) -> bool:
    """Whether only format version 3 can hold the plan."""
    later_question = status == "unreachable" or evidence.question.aim is RISK
    situation = evidence.situation
    timed = (
        reading_document(evidence.reading).keys() & _THIRD_READING
        or situation.calendar != Calendar()
    )
    measures = (
        bool(situation.menu)
        or bool(getattr(evidence, "closures", ()))
        or hasattr(evidence, "units")
    )
    return later_question or bool(
        later_values(situation) or situation.disease.scales or timed or measures
    )


def calendar_document(calendar: Calendar) -> dict[str, float]:
    return {key: value for key, value in asdict(calendar).items() if value < math.inf}


def calendar_at(holder: dict[str, Any]) -> dict[str, float]:
    given = {key: amount_at(holder, key) for key in asdict(Calendar()) if key in holder}
    if 0 in given.values():
        raise ValueError("its calendar is out of range")
    return given


def reading_document(reading: Reading) -> dict[str, Any]:
    given = asdict(reading).items()
    return {key: plain(own) for key, own in given if key not in _THIRD_READING or own is not None}


def reading_at(document: dict[str, Any]) -> Reading:
    saved = {own.name: document["reading"].get(own.name, own.default) for own in fields(Reading)}
    return replace(Reading(**saved), where=conditions_of(saved["where"]))


def range_document(situation: Situation) -> dict[str, Any]:
    return {"range": scales._asdict()} if (scales := situation.disease.scales) else {}


def scales_at(holder: dict[str, Any]) -> ScaleRange | None:
    if (saved := holder.get("range")) is None:
        return None
    if saved["parameter"] not in ("r0", "attack_rate", "secondary_cases"):
        raise ValueError(f"its range is of {quoted(saved['parameter'])}")
    scales = ScaleRange(
        saved["parameter"], *(amount_at(saved, key) for key in ScaleRange._fields[1:])
    )
    if not (scales.low <= scales.high and scales.low_factor <= scales.middle_factor <= 1):
        raise ValueError("its range is out of order")
    return scales


def _corner_at(row: dict[str, Any], *, simulated: bool) -> Corner:
    outlook = outlook_at(row, [*counted_aims(), RISK], without=False, simulated=simulated)
    figures: dict[str, Any] = {key: amount_at(row, key) for key in ("r0", "r_before", "r_after")}
    for key in ("attack_rate", "secondary_cases", "efficacy", "vaccinated", "cost", "lower_bound"):
        figures[key] = optional_at(row, key)
    return Corner(**figures, estimates=Estimates(outlook))


def kinds_at(holder: dict[str, Any]) -> tuple[type[Disease], type[Measure]]:
    disease = one_of(DISEASES, holder["disease"], "disease")
    return DISEASES[disease], MEASURES[one_of(MEASURES, holder["vaccine"], "vaccine")]


def outlook_at(
    holder: dict[str, Any], aims: Iterable[Aim], *, without: bool, simulated: bool
) -> Outlook:
    outlook = {}
    for aim in aims:
        if holder.get(key := estimate_key(aim.name, without)) is not None:
            error = number_at(holder, f"{key}_error") if simulated else None
            outlook[aim.name] = Estimate(number_at(holder, key), error)
    return outlook


def is_unreachable(document: dict[str, Any]) -> bool:
    return bool(document["status"] == "unreachable")


def witness_at(document: dict[str, Any], size: int) -> Floats | None:
    if is_unreachable(document):
        return None
    return vector_at(document["certificates"], "witness", size)


def claims_at(
    document: dict[str, Any], evidence: Evidence, *, estimated: bool, simulated: bool
) -> dict[str, Any]:
    """The fields of a `BasePlan`."""
    aim = evidence.question.aim
    if document["status"] not in get_args(Status):
        raise ValueError(f"its status is {quoted(document['status'])}")
    if is_unreachable(document):
        costs = dict.fromkeys(("cost", "lower_bound", "gap"), math.inf)
        costs["best_cost"] = amount_at(document, "best_cost")
    else:
        costs = {key: amount_at(document, key) for key in ("cost", "lower_bound")}
        costs["gap"] = math.nan if aim.estimated else amount_at(document, "gap")
    if aim.estimated and not (estimated and evidence.situation.disease.caught_once):
        raise ValueError("its aim does not fit its disease")
    evidence.question.target.check(evidence.situation.disease)
    once = evidence.situation.disease.caught_once
    aims = counted_aims() * estimated + [RISK] * once
    outlooks = (
        outlook_at(document, aims, without=without, simulated=simulated)
        for without in (False, True)
    )
    for one, other in (Generations._fields, ("risk", "risk_without")):
        if (document.get(one) is None) != (document.get(other) is None):
            raise ValueError(f"it has only one of {one} and {other}")
    if evidence.question.risk is not None and not is_unreachable(document):
        costs["risk_limit"] = amount_at(document, "risk_limit")
    return {
        **costs,
        **{key: amount_at(document, key) for key in ("r_before", "r_after")},
        "status": document["status"],
        "r_lower_bound": optional_at(document, "r_lower_bound"),
        **{key: optional_at(document, key) for key in Generations._fields if once},
        "estimates": Estimates(*outlooks),
        "scenarios": tuple(
            _corner_at(row, simulated=simulated) for row in document.get("scenarios", ())
        ),
        "notes": tuple(map(str, document["notes"])),
        "warnings": tuple(map(str, document.get("warnings", ()))),
        "seconds": {key: number_at(document["seconds"], key) for key in document["seconds"]},
        "_evidence": evidence,
    }


def claims_document(plan: AnyPlan) -> dict[str, Any]:
    """The plan's summary, without the keys of a risk that it does not have."""
    absent = RISK_KEYS if plan.risk is None else ()
    return {key: value for key, value in plan.summary().items() if key not in absent}


def require_consistent(document: dict[str, Any], plan: AnyPlan) -> None:
    """A key that only repeats another, or that should be null, must not say anything else."""
    for key, value in plan.summary().items():
        if document.get(key, value) != value:
            raise ValueError(f"its {key} does not agree with the rest")
