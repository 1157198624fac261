"""Signs that a log's times do not fit the way in which it is being used."""

import numpy as np

from vaxnet.errors import Doubt, InputError, counted, some
from vaxnet.io.contacts.logs import last_seen, sampled_times, times_of_log
from vaxnet.linalg.kernel import Floats
from vaxnet.model.question import Start
from vaxnet.model.scenario import Scenario
from vaxnet.model.timeline import Days
from vaxnet.spelling import option

_MANY_PERIODS = 10
_SURELY_NOT_PERIODS = 5_000  # With more than this, the period was not given in the log's unit.
_LONG_GONE = 3  # Infectious periods.


def about_time(scenario: Scenario, period_stated: bool) -> list[Doubt]:
    """A pooled log that spans many infectious periods."""
    if scenario.timeline or (times := sampled_times(scenario.network)) is None:
        return []
    span = float(np.ptp(times.values)) * (times.unit or 1.0)
    periods = span / _period(scenario)
    unknown = times.unit is None and (not period_stated or periods > _SURELY_NOT_PERIODS)
    if unknown or periods < _MANY_PERIODS:
        return []
    return [
        Doubt(
            f"The log spans {Days(known=times.unit is not None).length(span)}, which is about "
            f"{periods:,.0f} infectious periods, and it was pooled as if everyone were there at "
            f"once. {_remedy(scenario)}"
        )
    ]


def long_gone(scenario: Scenario, dose: Floats) -> list[Doubt]:
    """Those with a dose who were last seen long before a pooled log ends."""
    if scenario.timeline or not dose.any() or sampled_times(scenario.network) is None:
        return []
    try:
        times = times_of_log(scenario.network, "this")
    except InputError:  # Times are needed for nothing else here.
        return []
    last = last_seen(scenario.network, times)
    span = last.max() - times.values.min()
    long = (
        span / 2
        if times.unit is None
        else max(span / 4, _LONG_GONE * _period(scenario) / times.unit)
    )
    chosen = np.flatnonzero((dose > 0) & np.isfinite(last))
    gone = chosen[last[chosen] < last.max() - long]
    if 3 * len(gone) < max(len(chosen), 1):
        return []
    ago = "in the first half of the log"
    if times.unit is not None:
        away = (last.max() - last[gone].max()) * times.unit
        ago = f"{Days().length(away)} or more before the log ends"
    named = some(list(scenario.roster.at(gone[:5])), len(gone))
    who = f"{len(gone):,} of the {counted(len(chosen), 'person', 'people')} chosen"
    verb = "was" if len(gone) == 1 else "were"
    return [Doubt(f"{who} {verb} last seen {ago}, and may have left: {named}. {_remedy(scenario)}")]


def late_start(scenario: Scenario, start: Start | None) -> list[Doubt]:
    """First cases who will mostly have recovered before their first record in an ordered log."""
    if scenario.timeline is None or start is None:
        return []
    pool = scenario.pool(start)
    late = pool[scenario.presence[0][pool] > _LONG_GONE * _period(scenario)]
    if 2 * len(late) <= len(pool) and not (start.named is not None and len(late)):
        return []
    who = f"{len(late) / len(pool):.0%} of the people, among whom first cases are drawn, have"
    if start.named is not None:
        named = some(list(scenario.roster.at(late[:5])), len(late))
        who = f"{named} {'has' if len(late) == 1 else 'have'}"
    return [
        Doubt(
            f"Outbreaks begin when the log does, and {who} no contact until long after that. So "
            f"the figures are too low for an outbreak that begins later. Start the log then, with "
            f"{option('since')}, and name who is ill with {option('first_cases')}."
        )
    ]


def _period(scenario: Scenario) -> float:
    return float(1 / np.median(scenario.disease.recovery_rate))


def _remedy(scenario: Scenario) -> str:
    immunity = "" if scenario.disease.caught_once else f" with {option('disease', 'sir')}"
    return (
        f"Give {option('since')} to use only recent records, or "
        f"{option('in_order', True)}{immunity} to follow them in time."
    )
