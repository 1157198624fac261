"""A population table as it is published, brought to a list of labels and sizes.

Its ages may run across or down, and its sexes may be apart. It may hold totals and subtotals. A
table of several countries or years is refused with the choices.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from vaxnet.errors import counted, quoted, some
from vaxnet.io.contacts.labels import cleaned, id_column
from vaxnet.io.groups.ages import Band, band_of, finest
from vaxnet.io.groups.choices import refuse_several
from vaxnet.io.groups.matrix import GroupMatrix
from vaxnet.io.people import key_of
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.table import Table, first_true, is_number, words
from vaxnet.linalg.kernel import Floats
from vaxnet.model.network import Column
from vaxnet.spelling import option

_SIZES = (
    "size", "population", "pop", "people", "count", "n", "total", "value", "poptotal", "bothsexes",
    "both", "persons", "allpersons", "totalpopulation", "obsvalue", "estimate",
)  # fmt: skip
_IDS = (
    "id", "group", "agegroup", "ageband", "groupname", "age", "band", "loweragelimit", "role",
    "name", "label",
)  # fmt: skip
_SEX = re.compile(
    r"(?<![a-z])(?:pop_?)?(?:(?P<m>m|males?|men|hommes|hombres|m\u00e4nnlich|maschi)"
    r"|(?P<f>f|females?|women|femmes|mujeres|weiblich|femmine))(?![a-z])",
    re.I,
)
_EVERYONE = re.compile(
    r"\W*(t|(grand )?totale?s?( population| persons)?|all( ages| persons| people| sexes)?|"
    r"both( sexes)?|persons|(ins)?gesamt|ensemble|999)\W*",
    re.I,
)
_NO_BAND = re.compile(r".*\b(unk(nown)?|not stated|unspecified|median|mean age|ratio)\b.*", re.I)
_UNITS = {1e3: r"thousands?\b|\b1[,. ]?000s\b|['\u2019(]000s?\b", 1e6: r"(in |\()millions?\b"}
_AGREEMENT = 0.02  # Of a total with its parts, which were rounded.


class Listed(NamedTuple):
    """A size for each row of the table, and a label unless it has none.

    `used` are the columns that those came from. A label is repeated only for the sexes.
    """

    table: Table
    labels: tuple[str, ...] | None
    size: Floats
    used: tuple[int, ...]


class Chosen(NamedTuple):
    """The columns that the user has named, and those that hold the model's `values`."""

    ids: Column | None
    size: Column | None
    policy: Column | None
    values: Collection[str]


def names_sizes(cells: list[str]) -> bool:
    """Whether a row is the header."""
    bands = [(cell, band) for cell in cells if (band := band_of(_sexless(cell)))]
    firsts = np.unique([band.first for _, band in bands])
    if len(firsts) > 2 and firsts[0] == 0:
        worded = not any(is_number(cell) for cell, _ in bands)
        if worded or (len(firsts) > 9 and np.ptp(np.diff(firsts[1:])) == 0):
            return True
    keys = {key_of(cell) for cell in cells}
    named = keys & {*_SIZES} or (keys & {*_IDS} and sum(map(bool, cells)) > 1)
    return bool(named) and not any(is_number(cell) and not _is_year(cell) for cell in cells)


def _is_year(cell: str) -> bool:
    return re.fullmatch(r"(19|20|21)\d\d", cell) is not None


def _sexless(name: str) -> str:
    return _SEX.sub("", name, count=1).strip(" _:-,.") if _SEX.search(name) else name


def _sex_in(name: str) -> str | None:
    return found.lastgroup if (found := _SEX.search(name)) else None


def listed(table: Table, matrix: GroupMatrix, chosen: Chosen) -> Listed:
    if len(table) == 0:
        raise table.error("there are no sizes. Give a row a group, with the people in it.")
    if chosen.size is None:
        table = _down(table, matrix)
    keys = [key_of(name) for name in table.header or ()]
    free = [c for c in range(table.width) if not keys or keys[c] not in chosen.values]
    sizes = _size_columns(table, free, chosen, _label_column(table, matrix, free, chosen))
    free = [c for c in free if c not in sizes]
    if (ids := _label_column(table, matrix, free, chosen)) is None:
        ids = _first_of(table, free, chosen)
    if ids is None:
        return Listed(table, None, _people(table, sizes, matrix.labels), tuple(sizes))
    free.remove(ids)
    table, sex = _sexes_once(table, free)
    table, totals = _bands_alone(table, ids, sizes, matrix)
    labels = _labels(table, ids)
    used = [ids, *sizes, *([] if sex is None else [sex])]
    apart = pl.DataFrame([pl.Series("id", labels), *([] if sex is None else [table.text(sex)])])
    if (
        twice := first_true(~apart.select(pl.struct(pl.all()).is_first_distinct())[:, 0])
    ) is not None:
        others = [c for c in free if c != sex]
        if (crossed := _crossed(table, labels, others, matrix)) is None:
            refuse_several(table, others, [ids, *used[1 + len(sizes) :]], "populations")
            raise table.error(
                f"the group {quoted(labels[twice])} is listed twice. Keep one row for it.", twice
            )
        labels = crossed
    whole = _finest(Listed(table, labels, _people(table, sizes, labels), tuple(used)), matrix)
    if totals and abs(whole.size.sum() / (totals * _unit(table, sizes)) - 1) > _AGREEMENT:
        table.warn(
            f"The groups in {table.source} add up to {whole.size.sum():,.10g}, but its total is "
            f"{totals * _unit(table, sizes):,.10g}. Check that none is missing or counted twice."
        )
    return whole


def _labels(table: Table, ids: int) -> tuple[str, ...]:
    return tuple(cleaned(id_column(table, ids)).fill_null("").to_list())


def _down(table: Table, matrix: GroupMatrix) -> Table:
    """With a row for each cell of a table whose groups run across."""
    count = len(matrix.entries)
    if table.header is None:
        cells = table.cells.cast(pl.String).to_numpy().ravel()
        if table.width == 1 or len(cells) != count or not all(is_number(str(c)) for c in cells):
            return table
        table.notes.append(f"Took the {count:,} sizes row by row.")
        column = pl.DataFrame({"0": cells.tolist()})
        return replace(table, cells=column, lines=np.repeat(table.lines, table.width))
    across = [c for c, name in enumerate(table.header) if name in (matrix.labels or ())]
    aged = [c for c, name in enumerate(table.header) if band_of(_sexless(name))]
    across = max(across, aged, key=len)
    if len(across) < max(min(count, 3), 2):
        return table
    rest = [c for c in range(table.width) if c not in across]
    rest = [c for c in rest if not _EVERYONE.fullmatch(table.header[c])]
    rows = np.repeat(np.arange(len(table)), len(across))
    names = [table.header[c] for c in across] * len(table)
    columns = {table.header[c] or f"column {c + 1}": table.column(c).gather(rows) for c in rest}
    if across == aged and all(map(_sex_in, names[: len(across)])):
        columns["sex"], names = pl.Series(map(_sex_in, names)), list(map(_sexless, names))
    columns = {name: columns[name] for name in columns if key_of(name) not in (*_SIZES, *_IDS[2:8])}
    cells = table.cells[:, across].cast(pl.String).to_numpy().ravel().tolist()
    columns = {"age": pl.Series(names), "size": pl.Series(cells, dtype=pl.String), **columns}
    table.notes.append(f"Took the sizes from the {len(across):,} columns that name a group.")
    frame = pl.DataFrame({str(place): each for place, each in enumerate(columns.values())})
    return replace(table, cells=frame, lines=table.lines[rows], header=tuple(columns), margin=0)


def _label_column(table: Table, matrix: GroupMatrix, free: list[int], chosen: Chosen) -> int | None:
    """The one that is asked for, or that holds the matrix's labels, or ages."""
    if chosen.ids is not None:
        return table.find(chosen.ids, "id_column")
    distinct = {c: table.text(c).drop_nulls().unique().to_list() for c in free[:100]}
    holding = [c for c, cells in distinct.items() if {*(matrix.labels or [None])} <= {*cells}]
    if holding and table.width > 1 and not all(map(is_number, matrix.labels or ())):
        return holding[0]
    by_age = matrix.labels is None or all(map(band_of, matrix.labels))
    policies = None if chosen.policy is None else table.find(chosen.policy, "policy_by")
    names = table.header or ("",) * table.width
    for c, cells in distinct.items() if by_age and "id" not in map(key_of, names) else ():
        named = "age" in key_of(names[c]).replace("average", "").replace("percentage", "")
        worded = not all(map(is_number, cells))
        aged = 2 * sum(band_of(cell) is not None for cell in cells) > len(cells) > 1
        if aged and (named or worded) and c != policies:
            return c
    return None


def _first_of(table: Table, free: list[int], chosen: Chosen) -> int | None:
    """The column of policies is not taken for the labels, if it repeats."""
    keys = [key_of(name) for name in table.header or ()]
    likely = [keys.index(name) for name in _IDS if name in keys and keys.index(name) in free] + free
    if chosen.policy is not None:
        policies = table.find(chosen.policy, "policy_by")
        if table.text(policies).is_duplicated().any():
            likely = [c for c in likely if c != policies]
    return next(iter(likely), None)


def _size_columns(table: Table, free: list[int], chosen: Chosen, ids: int | None) -> list[int]:
    """One, or one for each sex."""
    if chosen.size is not None:
        return [table.find(chosen.size, "size_column")]
    names = table.header or ("",) * table.width
    keys = list(map(key_of, names))
    if (name := next((name for name in _SIZES if name in keys), None)) is not None:
        return [table.only([c for c, key in enumerate(keys) if key == name], "size_column")]
    if table.width <= 2:
        return [table.width - 1 - (ids == 1)]
    counting = [c for c in free if c != ids and _is_count(table, c)]
    sexes = {c: sex for c in counting if (sex := _sex_in(" ".join(words(names[c]))))}
    if sorted(sexes.values()) == ["f", "m"]:
        table.notes.append(f"Added up {' and '.join(map(table.name, sexes))}.")
        return list(sexes)
    if len(counting) == 1 and ids is not None:
        table.notes.append(f"Took {table.name(counting[0])} as the sizes.")
        return counting
    choices = [names[c] or str(table.margin + c + 1) for c in counting]
    remedy = "Give one, with the people in each group."
    if choices:
        remedy = (
            f"Choose from {some(choices, shown=12)}, as in {option('size_column', choices[-1])}."
        )
    raise table.error(f"there is no column called size. {remedy}")


def _is_count(table: Table, position: int) -> bool:
    """Numbers that are not the year, nor one code throughout."""
    cells = table.sample(position, 1_000)
    numeric = 2 * sum(map(is_number, cells)) > len(cells)
    return (
        numeric
        and len(set(cells)) > 1
        and key_of((table.header or ("",) * table.width)[position]) not in ("year", "time", "sex")
    )


def _sexes_once(table: Table, free: list[int]) -> tuple[Table, int | None]:
    """Without the rows for each sex if there are rows for both, and the column of sexes."""
    for position in free:
        named = table.header and {"sex", "gender"} & set(words(table.header[position]))
        cells = table.text(position).fill_null("").unique().to_list()
        both = [cell for cell in cells if _EVERYONE.fullmatch(cell) or (named and cell == "0")]
        apart = [cell for cell in cells if cell not in both]
        if not (named or (len(apart) == 2 and set(map(_sex_in, apart)) == {"f", "m"})):
            continue
        if named and apart == ["1"] and both == ["0"]:  # Coded 0 and 1.
            both, apart = [], cells
        if len(apart) > 2 and not both and all(map(is_number, apart)):
            continue  # One of the codes may stand for both.
        if both and apart:
            table.notes.append(f"Kept the rows for {quoted(both[0])} in {table.name(position)}.")
            return table.rows(np.flatnonzero(table.text(position).is_in(both[:1]))), position
        if len(apart) > 1:
            table.notes.append(f"Added up the rows for {some(sorted(apart))}.")
        return table, position
    return table, None


def _bands_alone(
    table: Table, ids: int, sizes: list[int], matrix: GroupMatrix
) -> tuple[Table, float]:
    """Without totals and the like, which are no group. With it is the total that they state."""
    labels = table.text(ids).fill_null("")
    distinct = set(labels.unique()) - set(matrix.labels or ())
    aged = 2 * sum(band_of(label) is not None for label in labels.unique()) > labels.n_unique()
    whole = labels.is_in([c for c in distinct if _EVERYONE.fullmatch(c) and (aged or len(c) > 3)])
    other = labels.is_in([c for c in distinct if aged and _NO_BAND.fullmatch(c)])
    if aged:  # A heading or a footnote.
        words_alone = ~labels.is_in([c for c in labels.unique() if band_of(c)])
        other |= words_alone & table.text(sizes[0]).is_null()
    if not (dropped := (whole | other).to_numpy()).any():
        return table, 0.0
    table.notes.append(
        "Left out the rows for "
        f"{some(labels.filter(dropped).unique(maintain_order=True).to_list())}."
    )
    rows = table.rows(np.flatnonzero(whole.to_numpy()))
    total = sum(
        np.nansum(numbers(rows, c, "total", required=False, counts=True))
        for c in sizes
        if len(rows)
    )
    one_kind = labels.filter(whole).n_unique() == 1
    return table.rows(np.flatnonzero(~dropped)), float(total) * one_kind


def _crossed(
    table: Table, labels: tuple[str, ...], others: list[int], matrix: GroupMatrix
) -> tuple[str, ...] | None:
    """Labels such as "North 0-19", where the matrix has a group for each row."""
    own = {words(label): label for label in matrix.labels or ()}
    for position in others if len(table) == len(matrix.entries) else ():
        pairs = list(zip(table.text(position).fill_null(""), labels, strict=True))
        if len(set(pairs)) < len(pairs) or len({first for first, _ in pairs}) == len(pairs):
            continue
        for way in (1, -1):
            joined = [" ".join(pair[::way]) for pair in pairs]
            if not own or own.keys() == set(map(words, joined)):
                table.notes.append(f"Took a group for each row, by {table.name(position)} too.")
                return tuple(own.get(words(label), label) for label in joined)
    return None


def _people(table: Table, sizes: list[int], labels: tuple[str, ...] | None) -> Floats:
    for position in sizes:
        cells = table.text(position).fill_null("")
        if (row := first_true(~cells.str.contains(r"^[^-(]*\d"))) is not None:
            group = quoted(labels[row]) if labels and row < len(labels) else row + 1
            raise table.error(
                f"the size of the group {group} is "
                f"{quoted(cells[row]) if cells[row] else 'missing'}, but must be a number above 0. "
                "Correct it.",
                row,
            )
    size = np.sum([numbers(table, c, "size", required=True, counts=True) for c in sizes], axis=0)
    name = table.name(sizes[0])
    three_places = (
        table.text(sizes[0]).str.contains(r"^[1-9]\d*[.,]\d{3}$").all() and size.max() < 1_000
    )
    if (unit := _unit(table, sizes)) != 1:
        table.notes.append(f"Took the sizes to count {unit:,.0f} people each, as the table says.")
    elif three_places or ("poptotal" in key_of(name) and np.any(size % 1)):
        table.warn(
            f"The sizes in {name} may be in thousands, as the UN's are. If so, the doses and any "
            "budget here are in thousands too. To count people, add (thousands) to its name."
        )
    return np.asarray(size * unit)


def _unit(table: Table, sizes: list[int]) -> float:
    said = f"{table.titles} {table.name(sizes[0])}".lower()
    return next((unit for unit, pattern in _UNITS.items() if re.search(pattern, said)), 1.0)


def _finest(whole: Listed, matrix: GroupMatrix) -> Listed:
    """Without subtotals, such as 15-64 beside the bands that make it up."""
    table, labels, size, used = whole
    bands = [band for band in map(band_of, labels or ()) if band]
    if not labels or len(bands) < len(labels) or set(labels) == set(matrix.labels or ()):
        return whole
    chain = finest(bands)
    for one, following in pairwise(chain):
        if one.last is not None and following.first > one.last + 1:
            table.warn(
                f"{table.source} has nobody between the ages of {one.last:g} and "
                f"{following.first:g}. Check that no row is missing."
            )
    kept = np.array([band in chain for band in bands])
    firsts = np.array([band.first for band in bands])
    for row in np.flatnonzero(~kept).tolist():
        if (
            size[row]
            > (1 + _AGREEMENT) * size[kept & _overlapping(firsts, chain, bands[row])].sum()
        ):
            raise table.error(
                f"the band {quoted(labels[row])} overlaps others, and is not their sum. Mend its "
                "label, or remove it.",
                row,
            )
    if kept.all():
        return whole
    wider = list(dict.fromkeys(np.array(labels)[~kept].tolist()))
    table.notes.append(f"Left out {counted(len(wider), 'subtotal')}: {some(wider)}.")
    rows = np.flatnonzero(kept)
    return Listed(table.rows(rows), tuple(labels[row] for row in rows), size[rows], used)


def _overlapping(firsts: Floats, chain: list[Band], band: Band) -> Floats:
    begun = max(each.first for each in chain if each.first <= band.first)
    return np.asarray((firsts >= begun) & (firsts <= (band.last or band.first)))
