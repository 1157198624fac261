"""A schedule among groups, in a sentence."""

from itertools import pairwise
from typing import NamedTuple

from vaxnet.linalg.kernel import Floats
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.schedule import stints
from vaxnet.spelling import option

_MOST_PHASES = 8
_MOST_NAMES = 20


class Phase(NamedTuple):
    """Some groups are dosed from the `first` day to the `last`: together, or else `in_turn`."""

    first: int
    last: int
    groups: list[int]
    in_turn: bool = False


def phases_of(schedule: Floats) -> list[Phase]:
    """One begins whenever the groups that are being dosed change."""
    runs = stints(schedule)
    days = sorted({day for _, first, last in runs for day in (first, last)})
    phases = []
    for begin, end in sorted([*pairwise(days), *zip(days, days, strict=True)]):
        covering = [run for run in runs if run[1] <= begin and end <= run[2]]
        # A group that only goes on across a change of phase makes no phase of its own.
        if end - begin > 1 or any((begin, end) == run[1:] for run in covering):
            own = (group for group, first, last in covering if begin < end or first == last)
            phases.append(Phase(begin, end, list(own)))
    phases = [phase for phase in phases if phase.groups]
    joined = []
    while phases:
        count, chain = max((_chain(phases, way) for way in (1, -1)), key=lambda each: each[0])
        count = count if len(chain) > 2 else 1
        whole = Phase(phases[0].first, phases[count - 1].last, chain, in_turn=True)
        joined.append(whole if count > 1 else phases[0])
        phases = phases[count:]
    return joined


def _chain(phases: list[Phase], way: int) -> tuple[int, list[int]]:
    """How many of the first phases go one way down the table, and their groups in that order."""
    chain: list[int] = []
    for count, phase in enumerate(phases):
        longer = [*chain, *phase.groups[::way]]
        brief = len(phase.groups) == 1 or phase.last - phase.first < 2
        if not brief or any(b - a != way for a, b in pairwise(longer[max(len(chain) - 1, 0) :])):
            return count, chain
        chain = longer
    return len(phases), chain


def who_goes_first(plan: GroupPlan) -> str:
    names = [group.id for group in plan.groups]
    schedule = evidence_of(plan).schedule
    assert schedule is not None
    parts = [(_named(phase, names), phase) for phase in phases_of(schedule)]
    if len(parts) > _MOST_PHASES or sum(len(words) for words, _ in parts) > _MOST_NAMES:
        return (
            "The groups share their days, in a way that no few phases would match. "
            f"{option('output', 'report.html')} has each day's doses."
        )
    told = [f"{_listed(words)} ({_days(phase)})" for words, phase in parts]
    return f"First vaccinate {'; then '.join(told)}." if told[1:] else f"Vaccinate {told[0]}."


def _named(phase: Phase, names: list[str]) -> list[str]:
    """Three or more neighbours in the table are named by the first and the last."""
    if phase.in_turn:
        return [f"each group in turn from {names[phase.groups[0]]} to {names[phase.groups[-1]]}"]
    runs: list[list[int]] = []
    for group in phase.groups:
        if runs and runs[-1][-1] == group - 1:
            runs[-1].append(group)
        else:
            runs.append([group])
    long = {run[0]: f"all from {names[run[0]]} to {names[run[-1]]}" for run in runs if run[2:]}
    return [long.get(each, names[each]) for run in runs for each in run[: 1 if run[2:] else 2]]


def _listed(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if words[1:] else words[0]


def _days(phase: Phase) -> str:
    return (
        f"day {phase.first}" if phase.first == phase.last else f"days {phase.first} to {phase.last}"
    )
