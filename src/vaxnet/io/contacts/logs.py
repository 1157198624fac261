"""A timed log, cut in two at a time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vaxnet.errors import Doubt, InputError, counted
from vaxnet.io.contacts.records import Contacts, build_network
from vaxnet.io.tables.times import Times, read_times
from vaxnet.model.network import Network, graph_of


@dataclass(frozen=True)
class Halves:
    """Both networks have all the log's people, in its order."""

    split: float | str
    earlier: Network
    later: Network
    notes: list[str]


def split_log(network: Network, split: Any) -> Halves:
    """The records before a time, and the rest. With no time, the one that halves them best."""
    graph = graph_of(network)
    log: Contacts | None = graph.log
    if log is None or log.times is None:
        raise InputError(
            f"{network.source}: a backtest needs the time of each contact, and none was found. "
            "Give a log with a column of times, and name that with --time-column if need be."
        )
    times = log.times if isinstance(log.times, Times) else read_times(log.times, 0)
    real = log.sources != log.targets
    values = times.values[real if log.weights is None else real & (log.weights > 0)]
    if len(values) == 0 or values.min() == values.max():
        raise InputError(
            f"{network.source}: all its contacts have the same time, so there is no later part to "
            "judge a plan on. Check --time-column, or give a longer log."
        )
    if split is None:
        moments, counts = np.unique(values, return_counts=True)
        moment = moments[1 + np.abs(np.cumsum(counts)[:-1] - len(values) / 2).argmin()]
    else:
        moment = times.moment(split, "--split")
    before, shown = int(np.sum(values < moment)), times.shown(moment)
    if before in (0, len(values)):
        raise InputError(
            f"The split at {shown} leaves no contacts {'after' if before else 'before'} it. The "
            f"log runs from {times.shown(values.min())} to {times.shown(values.max())}; give a "
            "--split between those."
        )
    notes = [
        f"Planned on the {counted(before, 'record')} before {shown}, and judged on the other "
        f"{len(values) - before:,}."
    ]
    if times.kind == "clock" and np.any(np.diff(values) < 0):
        notes.append(
            Doubt(
                "The times have no dates and are not in order. If the log covers several days, "
                "this split sets mornings against evenings; add the dates."
            )
        )
    log = replace(log, roster=graph.roster, attributes=None, times=None)
    earlier, later = (
        build_network(log.part(side), graph.reading, [])
        for side in (times.values < moment, times.values >= moment)
    )
    return Halves(shown, earlier, later, notes)
