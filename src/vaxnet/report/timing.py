"""A plan's calendar in plain words."""

from typing import TYPE_CHECKING

from vaxnet.errors import Doubt
from vaxnet.model.aims import RISK
from vaxnet.model.base_plan import AnyPlan
from vaxnet.model.calendar import Doses, day_in, dose_in
from vaxnet.model.estimates import Estimate
from vaxnet.model.scenario import Scenario
from vaxnet.report.numbers import number, percent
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
        day = day_in(doses)[dosed]
        ready = day + scenario.situation.measure.delay[dosed]
        given = f"on {days.moment(0)}"
        if day.max():
            given = f"from {days.moment(0)} to {days.moment(day.max())}"
        notes.append(
            f"The doses are given {given}, and all work by {days.moment(ready.max())}. The plan's "
            "R holds only from then."
        )
    if waited is None:
        return notes
    # The runs are few but paired, so their differences are added to the plan's own figure.
    own = plan.estimates.given.get(waited.aim.name, Estimate(waited.planned)).mean
    more = max(waited.later - waited.planned, 0)
    if not scenario.situation.doses_take_time:
        length = "a week" if days.known else days.length(waited.step)
        return [
            f"This assumes instant protection. If the doses took {length} to work, expect "
            f"{_amount(waited, own + more)}, not {_figure(waited, own)}. To plan "
            f"for that, give {option('delay', waited.step)}."
        ]
    saved, at_best = (waited.without - left for left in (waited.planned, waited.at_once))
    if dosed.any():
        wait = "day" if days.known else days.length(waited.step)
        cost = (
            f"{100 * more:.2g} points to the risk"
            if waited.aim is RISK
            else f"{number(more, 2)} to the {waited.aim.name}"
        )
        at_once = own * min(waited.at_once / (waited.planned or 1), 1)
        notes.append(
            f"Each {wait} of waiting adds about {cost}. If these doses all worked at once, expect "
            f"{_amount(waited, at_once)}."
        )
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
    return percent(value, 2) if waited.aim is RISK else number(value, 3)


def _amount(waited: "Waiting", value: float) -> str:
    name = waited.aim.name
    figure = _figure(waited, value)
    return f"{figure} {name}" if name.endswith("s") else f"a {name} of {figure}"
