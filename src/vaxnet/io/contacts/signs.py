"""Signs in the network that came out, that it is not the one that was meant."""

import numpy as np
import polars as pl

from vaxnet.errors import counted, quoted, some
from vaxnet.io.contacts.cells import Ends
from vaxnet.io.contacts.records import Contacts
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.spans import Spans
from vaxnet.io.tables.table import Table, first_true
from vaxnet.io.tables.times import DAY
from vaxnet.linalg.kernel import Ints
from vaxnet.spelling import option

_FEWEST = 8  # People, among whom a sign means anything.
_SAMPLE = 200_000
_MOST_SPELLINGS = 20_000
_LONGEST_YEARS = 40


def without_zero(ends: Ends) -> Ends:
    """Registers write 0 for "outside". It is nobody if it is busy, and unlike the other ids."""
    people = ends.people
    zeros = np.flatnonzero((people == (0 if people.dtype.is_integer() else "0")).to_numpy()[:1_000])
    if not len(zeros) or len(people) < _FEWEST:
        return ends
    zero = int(zeros[0])
    sources, targets = ends.sources[:_SAMPLE], ends.targets[:_SAMPLE]
    met = np.append(targets[sources == zero], sources[targets == zero])
    others = people.filter(np.arange(len(people)) != zero).head(1_000).cast(pl.String)
    apart = not others.str.contains(r"^\d$").any()
    if apart and len(np.unique(met)) >= min(len(people) / 3, 100):
        ends.table.warn(
            f"Took the id 0 to mean nobody, since it is unlike the other ids and meets so many. If "
            f"it is someone, give {option('missing', 'none')}; if not, {option('missing', '0')}."
        )
        return ends.keeping(np.arange(len(people)) != zero)
    if len(met) >= len(sources) / 5 and len(people) > 2 * _FEWEST:
        records = np.bincount(np.append(sources, targets) + 1)[1:]
        if len(met) >= 5 * np.delete(records, zero).max():
            _doubt_ids(ends.table, ["0"], "is in far more rows than any other id")
    return ends


def doubt_hubs(ends: Ends) -> None:
    """Words such as Home and Discharge, and a busy id that lacks the digits of all the others."""
    people = ends.people
    if people.dtype != pl.String:
        return
    worded = np.flatnonzero(~people.str.contains(r"\d").to_numpy())
    if len(worded) <= 5_000 and (
        nowhere := [c for c in people.gather(worded) if vocabulary.is_nowhere(c)]
    ):
        _doubt_ids(ends.table, nowhere, "may stand for no one person or place")
    elif 0 < len(worded) <= len(people) / _FEWEST and not people.str.contains(r"^\d+$").any():
        records = np.bincount(np.append(ends.sources, ends.targets) + 1, minlength=len(people) + 1)[
            1:
        ]
        if (busiest := int(records.argmax())) in worded and records[busiest] > 2 * np.median(
            records
        ):
            _doubt_ids(ends.table, [people[busiest]], "is the busiest id, and unlike the others")


def folded(labels: pl.Series) -> pl.Series:
    text = labels.cast(pl.String).str.normalize("NFKC").str.to_lowercase()
    return text.str.replace_all(r"\s+", " ").str.replace(r"(\w)[.,;]+$", "$1")


def doubt_spellings(ends: Ends) -> None:
    """Ids stay as they are written, since some systems tell a from A."""
    people = ends.people
    if people.dtype == pl.String and len(people) <= _MOST_SPELLINGS:
        twins = people.filter(folded(people).is_duplicated())
        if 0 < len(twins) <= max(2, len(people) / 4):
            ends.table.warn(
                f"The ids {some(twins.to_list(), shown=6)} differ only in their spelling, and were "
                "taken as different people. If they are not, write each one way."
            )


def _doubt_ids(table: Table, ids: list[str], sign: str) -> None:
    table.warn(
        f"{some(ids)} {sign}. If it means nobody, give {option('missing', ','.join(ids))}; if it "
        f"is someone, {option('missing', 'none')}."
    )


def one_way_sign(contacts: Contacts) -> str | None:
    """What shows that the records of a log are journeys, whose two ends cannot be exchanged."""
    kept = slice(0, len(contacts.sources), 1 + len(contacts.sources) // _SAMPLE)
    sources, targets = contacts.sources[kept], contacts.targets[kept]
    size = len(contacts.roster)
    sent, received = (np.bincount(end, minlength=size) for end in (sources, targets))
    if (
        len(sources) < _FEWEST
        or not np.any(sent * received)
        or _is_sorted(contacts, sources, targets)
    ):
        return None
    # By chance, k records all arrive at one id once in 2^k.
    sinks = np.flatnonzero((sent == 0) & (received > np.log2(size) + 7))
    if received[sinks].sum() > len(sources) / 20:
        busiest = sinks[np.argsort(-received[sinks], kind="stable")]
        return f"Busy ids such as {some(list(contacts.roster.at(busiest[:3])))} only ever receive"
    return None


def _is_sorted(contacts: Contacts, sources: Ints, targets: Ints) -> bool:
    """Sensors often write the lower id first."""
    labels = contacts.roster.labels
    digits = labels.str.extract(r"(\d{1,18})").cast(pl.Int64).fill_null(0).to_numpy()
    for keys in (np.arange(len(labels)), digits, labels.rank().to_numpy()):
        rising, falling = (
            np.sum(keys[sources] < keys[targets]),
            np.sum(keys[sources] > keys[targets]),
        )
        if rising + falling and min(rising, falling) == 0:
            return True
    return False


def doubt_lengths(table: Table, spans: Spans) -> None:
    years = (spans.ends - spans.starts.values) / (365.25 * DAY)
    if spans.starts.kind == "date" and (row := first_true(years > _LONGEST_YEARS)) is not None:
        table.warn(
            f"{table.unit.capitalize()} {table.lines[row]:,} lasts {years[row]:,.0f} years, from "
            f"{quoted(spans.starts.shown(spans.starts.values[row]))}. If a date there stands for "
            "none, mend it or delete the row."
        )


def doubt_solitude(table: Table, contacts: Contacts, remedy: str) -> None:
    """Stays that give next to no contacts."""
    size = len(contacts.roster)
    if len(contacts.sources) >= size or size < _FEWEST - 2:
        return
    met = len(np.union1d(contacts.sources, contacts.targets))
    if met < size / 3:
        table.warn(
            f"As it was read, only {met:,} of the {counted(size, 'person', 'people')} meet anyone. "
            f"{remedy}"
        )
