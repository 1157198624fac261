"""A plan's calendar in plain words."""

from typing import TYPE_CHECKING, Any

import numpy as np

from vaxnet.errors import Doubt
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import RISK
from vaxnet.model.base_plan import AnyPlan, evidence_of
from vaxnet.model.calendar import Doses, day_in, dose_in
from vaxnet.model.estimates import Estimate
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.scenario import Scenario
from vaxnet.model.schedule import spans
from vaxnet.model.timeline import Days
from vaxnet.report.numbers import headcount, number, percent
from vaxnet.report.phases import who_goes_first
from vaxnet.spelling import option

if TYPE_CHECKING:
    from vaxnet.planning.waiting import Waiting

_LITTLE = 0.05  # Of what happens with no doses.
_LITTLE_OF_AT_ONCE = 0.2


def calendar_notes(
    scenario: Scenario, plan: AnyPlan, doses: Doses, waited: "Waiting | None"
) -> list[str]:
    """They stand beside the answer."""
    notes = []
    dosed = dose_in(doses) > 0
    days = scenario.days
    if scenario.situation.doses_take_time and dosed.any():
        notes.append(_given(days, day_in(doses)[dosed], scenario.situation.measure.delay[dosed]))
    if waited is None:
        return notes
    if scenario.situation.doses_take_time:
        return notes + _cost_of_waiting(plan, waited, days)
    length = "a week" if days.known else days.length(waited.step)
    own, more = _own_and_more(plan, waited)
    return [
        f"This assumes instant protection. If the doses took {length} to work, expect "
        f"{_amount(waited, own + more)}, not {_figure(waited, own)}. To plan for that, give "
        f"{option('delay', waited.step)}."
    ]


def rollout_notes(plan: GroupPlan, waited: "Waiting | None") -> list[str]:
    """The same for a matrix of groups."""
    evidence = evidence_of(plan)
    if evidence.schedule is None or waited is None or not evidence.schedule.any():
        return []
    last = spans(evidence.schedule)[1][evidence.require_policy().group]
    given = _given(Days(), last[last >= 0], evidence.situation.measure.delay[last >= 0])
    order = [who_goes_first(plan)] if len(evidence.schedule) > 1 else []
    return [*order, given, *_cost_of_waiting(plan, waited, Days())]


def _given(days: Days, day: Any, delay: Floats) -> str:
    given = f"from {days.moment(0)} to {days.moment(day.max())}"
    return (
        f"The doses are given {given if day.max() else f'on {days.moment(0)}'}, and all work by "
        f"{days.moment(np.max(day + delay))}. The plan's R holds only from then."
    )


def _own_and_more(plan: AnyPlan, waited: "Waiting") -> tuple[float, float]:
    """The runs are few but paired, so their differences are added to the plan's own figure."""
    own = plan.estimates.given.get(waited.aim.name, Estimate(waited.planned)).mean
    return own, max(waited.later - waited.planned, 0)


def _cost_of_waiting(plan: AnyPlan, waited: "Waiting", days: Days) -> list[str]:
    notes = []
    own, more = _own_and_more(plan, waited)
    if evidence_of(plan).doses_given:
        wait = "day" if days.known else days.length(waited.step)
        cost = f"{number(float(f'{more:.2g}'), 2)} to the {waited.aim.name}"
        cost = f"{100 * more:.2g} points to the risk" if waited.aim is RISK else cost
        at_once = own * min(waited.at_once / (waited.planned or 1), 1)
        notes.append(
            f"Each {wait} of waiting adds about {cost}. If these doses all worked at once, expect "
            f"{_amount(waited, at_once)}."
        )
    saved, at_best = (waited.without - left for left in (waited.planned, waited.at_once))
    little = saved < max(_LITTLE * waited.without, _LITTLE_OF_AT_ONCE * at_best)
    if little and at_best > max(2 * saved, _LITTLE * waited.without):
        notes.append(
            Doubt(
                "The doses come too late to matter much: they prevent "
                f"{percent(max(saved, 0) / waited.without, 2)} of the {waited.aim.name}, where at "
                f"once they would prevent {percent(at_best / waited.without, 2)}. What acts "
                "sooner, such as isolating cases, would do more."
            )
        )
    return notes


def _figure(waited: "Waiting", value: float) -> str:
    return percent(value, 2) if waited.aim is RISK else headcount(value)


def _amount(waited: "Waiting", value: float) -> str:
    name = waited.aim.name
    figure = _figure(waited, value)
    return f"{figure} {name}" if name.endswith("s") else f"a {name} of {figure}"
