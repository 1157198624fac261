"""Contacts from where each person or animal was: those within some distance of each other meet."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from vaxnet import limits
from vaxnet.errors import bad, counted, quoted
from vaxnet.io.contacts.cells import numbered_ends
from vaxnet.io.contacts.evidence import Profile, profiles
from vaxnet.io.contacts.labels import id_column
from vaxnet.io.contacts.layout import ids_given
from vaxnet.io.contacts.records import Contacts
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.table import Table, first_true, words
from vaxnet.io.tables.times import Times, moments, read_times
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.network import Reading
from vaxnet.spelling import option

_EARTH = 6_371_008.8  # Its mean radius, in metres.
_DEGREE = _EARTH * np.pi / 180
_DISTANCE = re.compile(
    r"\s*(\d+\.?\d*(?:e-?\d+)?|\.\d+)\s*(m|met(?:re|er)s?|km|deg(?:rees?)?|\u00b0)?\s*", re.I
)
_AXES = (  # Across, up, and whether they are surely degrees.
    ({"lon", "long", "lng", "longitude"}, {"lat", "latitude"}, True),
    ({"x", "easting", "east"}, {"y", "northing", "north"}, False),
)
_BYTES_A_PAIR = 120


def axes_in(columns: list[Profile]) -> tuple[Profile, Profile, bool] | None:
    """The one pair of columns that is named like coordinates."""
    for *names, degrees in _AXES:
        across, up = (
            [c for c in columns if c.is_numeric and own & set(words(c.name))] for own in names
        )
        if len(across) == len(up) == 1:
            return across[0], up[0], degrees
    return None


def position_contacts(table: Table, reading: Reading) -> Contacts:
    """A pair's weight is the number of times at which they were near."""
    columns = profiles(table)
    across, up, degrees = _axes(table, columns, reading)
    person, time = _person_and_time(table, [c for c in columns if c not in (across, up)], reading)
    when = "" if time is None else f", at the time in {table.name(time)}"
    table.notes.append(
        f"Took {table.name(person)} as who was at {table.name(across.position)} and "
        f"{table.name(up.position)}{when}."
    )
    x, y = (_coordinates(table, c.position) for c in (across, up))
    ends = numbered_ends(
        table, [id_column(table, person), id_column(table, person).clear()], [person]
    )
    rows = np.flatnonzero(np.isfinite(x + y) & (ends.sources >= 0))
    if len(rows) < len(table):
        table.notes.append(
            f"Left out {counted(len(table) - len(rows), 'row')} with no id or position."
        )
    if not len(rows):
        raise table.error("no row has an id and a position. Check the export that made it.")
    table, who = table.rows(rows), ends.sources[rows]
    points, radius = _points(table, x[rows], y[rows], degrees, str(reading.within))
    if time is None:
        first, second = _near(table, points, radius)
        return Contacts(table.source, ends.roster, who[first], who[second])
    times = _in_steps(table, read_times(moments(table, time), 0), who)
    steps = np.unique(times.values, return_inverse=True)[1]
    first, second = _near(table, np.column_stack((points, 3 * radius * steps)), radius)
    low, high = np.sort((who[first], who[second]), axis=0)
    met = pl.DataFrame({"time": times.values[first], "low": low, "high": high})
    met = met.filter(pl.col("low") != pl.col("high")).unique().sort(pl.all())
    table.notes.append("A pair's weight is the number of times at which they were that near.")
    moment, low, high = (column.to_numpy(writable=True) for column in met)
    return Contacts(
        table.source, ends.roster, low, high, timed=True, times=replace(times, values=moment)
    )


def _axes(table: Table, columns: list[Profile], reading: Reading) -> tuple[Profile, Profile, bool]:
    named = axes_in(columns)
    if reading.place_column is not None:
        given = [
            columns[c]
            for part in ids_given(table, reading.place_column, "place_column")
            for c in part
        ]
        if len(given) == 2:
            return axes_in(given) or (given[0], given[1], False)
    elif named:
        return named
    elif len(measures := [c for c in columns if c.is_measure and not c.is_unix_time]) == 2:
        return measures[0], measures[1], False
    raise table.error(
        f"{option('within')} needs two columns of coordinates. Name them, the longitude first, as "
        f"in {option('place_column', 'lon+lat')}."
    )


def _person_and_time(table: Table, free: list[Profile], reading: Reading) -> tuple[int, int | None]:
    times = [c for c in free if c.is_moments] or [
        c for c in free if c.is_numeric and vocabulary.is_time(c.name)
    ]
    time = times[0].position if times else None
    if reading.time_column is not None:
        time = table.find(reading.time_column, "time_column")
    if reading.from_column is not None:
        return table.find(reading.from_column, "from_column"), time
    ids = [c for c in free if c.may_be_id and c.position != time and len(c.distinct) > 1]
    ids = [c for c in ids if not (c.is_measure or c.is_flag or (c.is_key and time is not None))]
    if time is not None:  # Nobody is in two places at once.
        moment = next(c for c in profiles(table) if c.position == time)
        ids = [c for c in ids if not c.repeats(moment)] or ids
    for test in (vocabulary.is_person, vocabulary.mentions_person, vocabulary.is_identity):
        ids = [c for c in ids if test(c.name)] or ids
    ids = [c for c in ids if c is ids[0] or not (c.settles(ids[0]) and ids[0].settles(c))]
    if not ids:
        raise table.error(
            f"no column says whose each position is. Name it with {option('from_column')}."
        )
    return table.only([c.position for c in ids], "from_column"), time


def _coordinates(table: Table, position: int) -> Floats:
    text = table.text(position).str.replace(",", ".").str.replace("\u2212", "-")
    values = text.cast(pl.Float64, strict=False)
    missing = text.str.contains(f"(?i)^({vocabulary.PLACEHOLDER})$").fill_null(True)
    if (row := first_true(~missing & ~(values.abs() < 1e12).fill_null(False))) is not None:
        raise table.error(
            f"the coordinate {quoted(text[row])} in {table.name(position)} is no number. Write it "
            "in decimals, such as -3.25, or leave it empty.",
            row,
        )
    return np.where(missing, np.nan, values.fill_null(np.nan))


def _points(table: Table, x: Floats, y: Floats, degrees: bool, within: str) -> tuple[Floats, float]:
    """In metres, with the distance. Degrees become points on the globe, so that chords will do."""
    if (typed := _DISTANCE.fullmatch(within)) is None or not 1e-12 < float(typed[1]) < 1e12:
        raise bad(
            "within",
            f"must be a distance above 0, such as 50, 50m, 2km or 0.001deg, not {quoted(within)}.",
        )
    distance, unit = float(typed[1]), (typed[2] or " ").lower()[0]
    in_degrees = unit in "d\u00b0"
    on_globe = np.abs(x).max() <= 360 and np.abs(y).max() <= 90
    if degrees and not on_globe:
        raise table.error(
            "the coordinates are named like degrees, but lie off the globe. If they are metres, "
            "call them x and y."
        )
    spread = max(np.ptp(x), np.ptp(y))
    if (
        not degrees
        and on_globe
        and not in_degrees
        and spread < distance * (1e3 if unit == "k" else 1)
    ):
        table.warn(
            "The coordinates span less than that distance, so they were taken as degrees, the "
            "longitude first. To say so, call them lon and lat."
        )
        degrees = True
    if degrees and unit == " " and distance < 0.1:
        table.warn(
            f"Took the distance as {distance:g} degrees. For metres, give "
            f"{option('within', f'{distance:g}m')}."
        )
        in_degrees = True
    metres = distance * (_DEGREE if in_degrees else 1e3 if unit == "k" else 1)
    if not (degrees or (in_degrees and on_globe)):
        table.notes.append(f"People meet within {metres:,.6g} of the coordinates' units.")
        return np.column_stack((x, y)), metres * (1 + 1e-12)
    table.notes.append(f"The coordinates are degrees, and people meet within {metres:,.6g} m.")
    x, y = np.radians(x), np.radians(y)
    points = _EARTH * np.column_stack((np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)))
    return points, 2 * _EARTH * np.sin(min(metres / _EARTH, np.pi) / 2) * (1 + 1e-9)


def _in_steps(table: Table, times: Times, who: Ints) -> Times:
    """Collars do not fire together, so times go to the nearest of the usual steps between fixes."""
    order = np.lexsort((times.values, who))
    gaps = np.diff(times.values[order])[np.diff(who[order]) == 0]
    if not len(gaps := gaps[gaps > 0]):
        return times
    step = float(np.median(gaps))
    if step > 120 and times.kind != "number":
        step = 60.0 * round(step / 60)
    moments = np.unique(times.values)
    if len(moments) < 2 or np.diff(moments).min() > step / 2:
        return times
    turns = np.exp(2j * np.pi * times.values / step).mean()
    offset = step * np.angle(turns) / (2 * np.pi)
    length = f"{step:g}" if times.kind == "number" else f"{step / 60:.3g} minutes"
    table.notes.append(
        f"The fixes are not all at the same times, so each went to the nearest step of {length}."
    )
    return replace(times, values=np.round((times.values - offset) / step) * step + round(offset))


def _near(table: Table, points: Floats, radius: float) -> tuple[Ints, Ints]:
    from scipy.spatial import KDTree

    tree = KDTree(points)
    count = (int(tree.count_neighbors(tree, radius)) - len(points)) // 2
    what = f"{table.source}, whose positions are near in {count:,} pairs"
    limits.check_memory(count * _BYTES_A_PAIR, what, f"Give a shorter {option('within')}.")
    first, second = tree.query_pairs(radius, output_type="ndarray").T
    return first, second
