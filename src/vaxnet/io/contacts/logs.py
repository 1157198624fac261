"""A timed log, cut in two at a time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import Doubt, InputError, counted
from vaxnet.io.contacts.records import Contacts, build_network
from vaxnet.io.tables.times import Times, read_times
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.network import Network, graph_of
from vaxnet.spelling import option


@dataclass(frozen=True)
class Halves:
    """Each network has the people of its own records, in the order in which those name them."""

    split: float | str
    earlier: Network
    later: Network
    notes: list[str]


def split_log(network: Network, split: Any, kept: Ints | None = None) -> Halves:
    """The records before a time, and the rest. With no time, the one that halves them best.

    A contact that goes on past the split is in both parts, and its weight is shared between them.
    The people at the places `kept` are in both parts too.
    """
    graph = graph_of(network)
    log: Contacts | None = graph.log
    if log is None or log.times is None:
        raise InputError(
            f"{network.source}: a backtest needs the time of each contact, and none was found. "
            "Give a log with a column of times, or a graph whose edges each have one, and name "
            f"that with {option('time_column')} if need be."
        )
    times = log.times if isinstance(log.times, Times) else read_times(log.times, 0)
    real = log.sources != log.targets
    real = real if log.weights is None else real & (log.weights > 0)
    lengths = np.zeros(len(real)) if log.lengths is None else log.lengths
    values, ends = times.values[real], (times.values + lengths)[real]
    if len(values) == 0 or values.min() == ends.max():
        raise InputError(
            f"{network.source}: all its contacts have the same time, so there is no later part to "
            f"judge a plan on. Check {option('time_column')}, or give a longer log."
        )
    moment = _middle(values, ends) if split is None else times.moment(split, "split")
    with np.errstate(divide="ignore", invalid="ignore"):
        early = np.where(times.values < moment, np.minimum((moment - times.values) / lengths, 1), 0)
    before, after = int(np.sum(early[real] > 0)), int(np.sum(early[real] < 1))
    shown = times.shown(moment)
    if 0 in (before, after):
        raise InputError(
            f"The split at {shown} leaves no contacts {'after' if before else 'before'} it. The "
            f"log runs from {times.shown(values.min())} to {times.shown(ends.max())}; give a "
            f"{option('split')} between those."
        )
    notes = [
        f"Planned on the {counted(before, 'record')} before {shown}, and judged on the other "
        f"{after:,}."
    ]
    if across := before + after - len(values):
        contacts = counted(across, "contact")
        notes.append(f"{contacts} went on past that time, and so fell on both sides.")
    if times.kind == "clock" and np.any(np.diff(values) < 0):
        notes.append(
            Doubt(
                "The times have no dates and are not in order. If the log covers several days, "
                "this split sets mornings against evenings; add the dates."
            )
        )
    log = replace(log, roster=graph.roster, attributes=None, times=None)
    shares = (_share_of(log, share * real, kept) for share in (early, 1 - early))
    earlier, later = (build_network(share, graph.reading, []) for share in shares)
    return Halves(shown, earlier, later, notes)


def _share_of(log: Contacts, share: Floats, kept: Ints | None) -> Contacts:
    weights = None if log.weights is None else log.weights * share
    part = replace(log, weights=weights).part(share > 0)
    named = np.column_stack((part.sources, part.targets)).ravel()
    wanted = named if kept is None else np.append(named, kept)
    people = pl.Series(wanted).unique(maintain_order=True)
    places = np.empty(len(log.roster), part.sources.dtype)
    places[people.to_numpy()] = np.arange(len(people))
    roster = log.roster.part(people.to_numpy())
    return replace(part, roster=roster, sources=places[part.sources], targets=places[part.targets])


def _middle(starts: Floats, ends: Floats) -> float:
    """The time that best halves the records or, if they have lengths, the time in contact."""
    if np.array_equal(starts, ends):
        moments, counts = np.unique(starts, return_counts=True)
        return float(moments[1 + np.abs(np.cumsum(counts)[:-1] - len(starts) / 2).argmin()])
    moments, places = np.unique(np.append(starts, ends), return_inverse=True)
    going = np.cumsum(np.bincount(places, np.repeat([1, -1], len(starts))))
    passed = np.append(0, np.cumsum(going[:-1] * np.diff(moments)))
    middle = float(np.interp(passed[-1] / 2, passed, moments))
    nearest = np.abs(passed - passed[-1] / 2).argmin()
    return float(moments[nearest]) if abs(passed[nearest] / passed[-1] - 0.5) < 0.1 else middle
