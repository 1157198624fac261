"""A roll-out among groups. A schedule has a row a day and a column a group, and counts doses."""

import math

import numpy as np

from vaxnet.errors import bad
from vaxnet.linalg.kernel import Floats, Ints

MOST_DAYS = 3_660
_CRUMB = 1e-9  # Of a day's doses. Less than this is left by rounding.


def poured(batches: Floats, doses_per_day: float) -> Floats:
    """The schedule that gives each row of doses in turn, as fast as the daily limit allows."""
    totals = batches.sum(axis=1)
    batches, totals = batches[totals > 0], totals[totals > 0]
    if not len(totals) or doses_per_day == math.inf:
        return np.asarray(batches.sum(axis=0, keepdims=True))
    days = max(1, math.ceil(totals.sum() / doses_per_day - _CRUMB))
    if days > MOST_DAYS:
        raise bad(
            "doses_per_day",
            f"is so few that the doses would take {days / 365:,.0f} years. Give more, or a share "
            "of the people such as 0.2%.",
        )
    reached = np.append(doses_per_day * np.arange(days), np.inf)[:, None]
    done = np.clip((reached - (np.cumsum(totals) - totals)) / totals, 0, 1)
    schedule = np.diff(done, axis=0) @ batches
    return np.where(schedule > _CRUMB * min(doses_per_day, totals.sum()), schedule, 0.0)


def spans(schedule: Floats) -> tuple[Ints, Ints]:
    """Each group's first and last day, or -1 if it has no dose."""
    given = schedule > 0
    ends = (given.argmax(axis=0), len(given) - 1 - given[::-1].argmax(axis=0))
    first, last = (np.where(given.any(axis=0), day, -1) for day in ends)
    return first, last


def stints(schedule: Floats) -> list[tuple[int, int, int]]:
    """Each unbroken run of days on which a group is dosed: the group, the first day, the last."""
    edges = np.diff(np.pad((schedule.T > 0).astype(np.int8), ((0, 0), (1, 1))), axis=1)
    (groups, first), (_, after) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    return list(zip(groups.tolist(), first.tolist(), (after - 1).tolist(), strict=True))
