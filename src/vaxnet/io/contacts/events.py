"""Rows that are events in a person's history, such as admit, transfer and discharge."""

import numpy as np

from vaxnet.io.contacts.evidence import Profile
from vaxnet.io.tables import vocabulary
from vaxnet.linalg.kernel import Floats, Ints, Mask

_MOST_KINDS = 8


def closing_events(events: Profile, person: Profile, time: Profile) -> set[str]:
    """The values that end a stay: by their names, or because only an arrival ever follows them.

    It is empty if the column does not behave as events do.
    """
    kinds = events.distinct
    if events.has_lists:
        return set()
    if not 1 < len(kinds) <= _MOST_KINDS or events.is_measure:
        return set()
    order = _in_time(person.codes, time.times)
    names = events.ids.fill_null("").to_numpy()
    goes_on = np.append(np.diff(person.codes[order]) == 0, False)
    firsts = names[order][np.append(True, ~goes_on[:-1])]
    arrival = max(sorted(kinds), key=lambda kind: np.sum(firsts == kind))
    if goes_on.mean() < 0.25 or np.mean(firsts == arrival) < 0.5 or vocabulary.is_closing(arrival):
        return set()
    if named := set(filter(vocabulary.is_closing, kinds)):
        return named
    # Of two events at one moment, the file may have either first.
    for history in (names[order], names[np.lexsort((names == arrival, time.times, person.codes))]):
        then_arrives = np.where(goes_on, np.roll(history, -1) == arrival, True)
        last = {kind for kind in kinds - {arrival} if then_arrives[history == kind].mean() >= 0.9}
        repeats = np.mean((then_arrives & goes_on)[history == arrival])
        if repeats <= 0.1 and np.isin(names, list(last)).sum() > 4:
            return last
    return set()


def always_moving(who: Ints, where: Ints, times: Floats) -> bool:
    """Whether nobody is in one place twice running, as they would be if rows were visits."""
    order = _in_time(who, times)
    goes_on = np.diff(who[order]) == 0
    by_chance = goes_on.sum() * np.sum((np.bincount(where) / len(where)) ** 2)
    return bool(by_chance > 4 and not np.any(goes_on & (np.diff(where[order]) == 0)))


def _in_time(who: Ints, times: Floats) -> Ints:
    """Ties keep the file's order, or its reverse if the file runs backwards."""
    steps = np.diff(times)[np.diff(who) == 0] if np.any(np.diff(who) == 0) else np.diff(times)
    way = -1 if np.sum(steps < 0) > 4 * np.sum(steps > 0) else 1
    return np.lexsort((way * np.arange(len(who)), times, who))


def next_starts(who: Ints, where: Ints, closing: Mask, starts: Floats) -> Floats:
    """For each row, the start of its person's next one, or infinity."""
    order = _in_time(who, starts)
    one, other = order[:-1], order[1:]
    # Leaving one place comes before entering another at the same moment.
    leaves = closing & np.isin(where, where[~closing])
    tied = (who[one] == who[other]) & (starts[one] == starts[other])
    places = np.flatnonzero(tied & leaves[other] & ~closing[one] & (where[one] != where[other]))
    order[places], order[places + 1] = order[places + 1], order[places]
    following = np.full(len(who), np.inf)
    goes_on = np.diff(who[order]) == 0
    following[order[:-1][goes_on]] = starts[order[1:][goes_on]]
    return following
