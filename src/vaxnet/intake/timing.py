"""Lengths of time and the calendar, from a call's arguments. The model's unit is the day."""

import math
from collections.abc import Mapping
from typing import Any

from vaxnet.errors import Doubt, InputError, bad, numeric, quoted, share
from vaxnet.io.contacts.logs import sampled_times
from vaxnet.io.tables.lengths import FORMS, days_in
from vaxnet.model.calendar import Calendar
from vaxnet.model.disease import Disease
from vaxnet.model.network import Network, graph_of
from vaxnet.spelling import option

LENGTHS = ("infectious_period", "latent_period", "delay", "horizon")
_NEED_IMMUNITY = ("delay", "doses_per_day", "horizon", "in_order")
_MANY_DAYS = 5_000  # A log of more bare units than this is unlikely to count days.


def number_or_length(text: str, parameter: str) -> float | str:
    """As it is typed. One with a unit stays text until the log's own unit is known."""
    if days_in(text) is not None:
        return text
    try:
        return float(text)
    except ValueError:
        raise bad(
            parameter, f"is a length of time, and cannot be {quoted(text)}. {FORMS}"
        ) from None


def length_in(given: Any, parameter: str, network: Network | None) -> Any:
    """A length with a unit, in days. Anything else stays as it is."""
    if (days := days_in(given)) is None:
        return given
    times = sampled_times(network) if network else None
    if times is not None and times.unit is None:
        raise bad(
            parameter,
            f"{given} has a unit, but the log's times are bare numbers, whose unit is not known. "
            f"Say what they count, as with {option('time_unit', 's')} or "
            f"{option('time_unit', 'd')}, or give a bare number in the log's own unit.",
        )
    return days


def in_days(
    arguments: Mapping[str, Any], network: Network | None, disease: type[Disease]
) -> dict[str, Any]:
    """The arguments with each length as a number, once they are known to fit the disease."""
    for name in _NEED_IMMUNITY:
        given = arguments.get(name)
        if given is not None and given is not False and not (name == "delay" and _is_nil(given)):
            disease.require_caught_once(name)
    return {
        **arguments,
        **{name: length_in(arguments.get(name), name, network) for name in LENGTHS},
    }


def _is_nil(given: Any) -> bool:
    return isinstance(given, int | float) and given == 0


def calendar_of(arguments: Mapping[str, Any], people: float, usual: Calendar) -> dict[str, float]:
    """The fields of a `Calendar`. A share of doses a day is one of so many `people`."""
    rate, horizon = arguments["doses_per_day"], arguments["horizon"]
    if isinstance(rate, str):
        try:
            rate = share(rate, "doses_per_day") * (people if "%" in rate else 1)
        except InputError:
            rate = math.nan
    if rate is not None and not numeric(rate, "doses_per_day") >= 1e-6:
        raise bad(
            "doses_per_day",
            "must be a number above 0, such as 20, or a share of the people, such as 0.2%, not "
            f"{quoted(arguments['doses_per_day'])}.",
        )
    if horizon is not None and not numeric(horizon, "horizon") > 0:
        raise bad("horizon", f"must be above 0, not {horizon:g}. {FORMS}")
    return {
        "doses_per_day": usual.doses_per_day if rate is None else float(rate),
        "horizon": usual.horizon if horizon is None else float(horizon),
    }


def unsure_days(network: Network, calendar: Calendar) -> list[str]:
    """Doses a day, on a log in its order whose unit is not known."""
    timeline = graph_of(network).timeline
    if timeline is None or timeline.days.known or not calendar.limited:
        return []
    note = (
        "A day was taken as one unit of the log's times. If they count something else, give "
        f"{option('time_unit')}."
    )
    return [Doubt(note) if timeline.span > _MANY_DAYS else note]
