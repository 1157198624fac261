"""Which columns of a contact table are the two people, the weight and the time."""

import re
from dataclasses import dataclass
from itertools import combinations

import polars as pl

from vaxnet.errors import InputError, some
from vaxnet.io.contacts.labels import cleaned, id_column
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.table import Table, is_moment, is_number, words
from vaxnet.model.network import Reading

_SAMPLE = 200_000
_UNIX_TIMES = (6e8, 4.2e9)
_CLEAR_LEAD = 0.3  # In the share of ids that two columns have in common.
KONECT = re.compile(r"(sym|asym|bip)\b")


@dataclass(frozen=True)
class Layout:
    source: int
    target: int
    weight: int | None = None
    time: int | None = None


def find_layout(table: Table, reading: Reading) -> Layout:
    """Options come first, then the header, then the data. What is left unclear is refused."""
    if table.width < 2:
        raise table.error(
            "there is one column, and a contact needs two people. Separate them with a comma, "
            "semicolon, tab or space."
        )
    asked = {name: getattr(reading, f"{name}_column") for name in ("from", "to", "weight", "time")}
    given = {name: table.find(c, f"--{name}-column") for name, c in asked.items() if c is not None}
    if len(set(given.values())) < len(given):
        raise table.error("one column is given for two purposes. Check the --...-column options.")
    layout = _named(table, given, reading) if table.header else _bare(table, given)
    table.notes.append(_described(table, layout, reading))
    return layout


def _named(table: Table, given: dict[str, int], reading: Reading) -> Layout:
    header = table.header or ()
    free = [c for c in range(table.width) if c not in given.values()]
    source, target = _ends(table, given, free)
    free = [c for c in free if c not in (source, target) and table.sample(c)]
    weight, times = given.get("weight"), [c for c in free if vocabulary.is_time(header[c])]
    if weight is None and not reading.unweighted:
        weights = [c for c in free if vocabulary.is_weight(header[c])]
        weights = [c for c in weights if words(header[c]) == ("weight",)] or weights
        weight = table.only(weights, "--weight-column") if weights else None
        if weight is None and table.width == 3 and free == [2] and not header[2]:
            raise _unclear(table, "the third column has no name, and may be a weight or a time")
    times = times or [c for c in free if all(map(is_moment, table.sample(c)))]
    return Layout(source, target, weight, given.get("time", times[0] if times else None))


def _ends(table: Table, given: dict[str, int], free: list[int]) -> tuple[int, int]:
    header = table.header or ()
    if "from" in given and "to" in given:
        return given["from"], given["to"]

    def allowed(pair: tuple[int, int]) -> bool:
        return all(
            c == given[end] if end in given else c in free
            for end, c in zip(("from", "to"), pair, strict=True)
        )

    if pairs := list(filter(allowed, vocabulary.id_pairs(header))):
        return max(pairs, key=lambda pair: table.column(pair[0]).head(_SAMPLE).n_unique())
    candidates = [
        c
        for c in range(min(table.width, 30))
        if c in (given.get("from"), given.get("to"))
        or (
            c in free
            and vocabulary.may_be_id(header[c])
            and not any(map(is_moment, table.sample(c, 5)))
        )
    ]
    pairs = [p for a, b in combinations(candidates, 2) for p in ((a, b), (b, a)) if allowed(p)]
    if len(candidates) == 2 and pairs:
        return pairs[0]
    shared = {pair: _overlap(table, *pair) for pair in pairs}
    ranked = sorted(
        {frozenset(pair): share for pair, share in shared.items()}.values(), reverse=True
    )
    if len(ranked) > 1 and ranked[0] > ranked[1] + _CLEAR_LEAD:
        return max(shared, key=shared.__getitem__)
    raise table.error(
        f"the columns {some(list(header), shown=12)} do not show which two hold the people who "
        "met. Name them with --from-column and --to-column."
    )


def _bare(table: Table, given: dict[str, int]) -> Layout:
    """Without a header: `i j`, `i j w`, `i j t`, `t i j`, and any of those with more columns."""
    free = [c for c in range(table.width) if c not in given.values()]
    moments = [c for c in free if (cells := table.sample(c)) and all(map(is_moment, cells))]
    time = given.get("time", moments[0] if moments else None)
    free = [c for c in free if c not in moments]
    konect = bool(table.comments and KONECT.match(table.comments[0]))
    told = "from" in given or "to" in given
    if len(free) + ("from" in given) + ("to" in given) < 2:
        raise _unclear(table, "there are not two columns of people")
    if len(free) > 2 and not (told or konect or time is not None or "weight" in given):
        if _starts_with_time(table, *free[:3]):
            time = free.pop(0)
        elif not _is_numeric(table, free[2]) and _overlap(table, *free[:2]) == 0:
            raise _unclear(
                table, "no two columns share an id, so this does not look like a list of contacts"
            )
    source = given["from"] if "from" in given else free.pop(0)
    target = given["to"] if "to" in given else free.pop(0)
    weight = given.get("weight")
    if time is None and free and free[0] < min(source, target) and _is_numeric(table, free[0]):
        time = free.pop(0)
    if (
        weight is None
        and free
        and free[0] == max(source, target) + 1
        and _is_numeric(table, free[0])
    ):
        if time is None and not konect and _ends_with_time(table, source, target, free[0]):
            time = free[0]
        elif time is None or time > free[0]:
            weight = free[0]
    return Layout(source, target, weight, 3 if konect and table.width > 3 and not given else time)


def _is_numeric(table: Table, position: int) -> bool:
    """Mostly numbers: a slip among weights should be reported, and not hide the column."""
    cells = table.sample(position)
    return bool(cells) and sum(map(is_number, cells)) >= len(cells) / 2


def _ids(table: Table, position: int) -> pl.Series:
    column = id_column(table.rows(slice(0, _SAMPLE)), position)
    return column.cast(pl.String) if column.dtype.is_integer() else cleaned(column)


def _overlap(table: Table, first: int, second: int) -> float:
    """The share of the values in two columns that both hold."""
    one, other = (set(_ids(table, c).drop_nulls().unique().to_list()) for c in (first, second))
    return len(one & other) / max(len(one | other), 1)


def _values(table: Table, position: int) -> pl.Series:
    text = table.column(position).head(_SAMPLE).cast(pl.String).str.replace(",", ".")
    return text.cast(pl.Float64, strict=False).drop_nulls()


def _is_unix_time(values: pl.Series) -> bool:
    return len(values) > 0 and any(
        bool((values / unit).is_between(*_UNIX_TIMES).all()) for unit in (1, 1000)
    )


def _repeats(table: Table, first: int, second: int) -> float:
    """The share of rows whose pair in these columns was listed before."""
    pairs = table.cells.head(_SAMPLE).select(pl.nth(first, second))
    return 1 - pairs.n_unique() / pairs.height


def _starts_with_time(table: Table, a: int, b: int, c: int) -> bool:
    """Tell `t i j` from `i j w`."""
    if not _is_numeric(table, a):
        return False
    if not _is_numeric(table, b):
        return not _is_numeric(table, c) and _overlap(table, b, c) >= _overlap(table, a, b)
    if not _is_numeric(table, c):
        return False
    first, last = _values(table, a), _values(table, c)
    if (last != last.round()).any() or not last.is_finite().all() or (last <= 0).all():
        return False
    if (first != first.round()).any():
        return True
    as_list, as_log = _overlap(table, a, b), _overlap(table, b, c)
    if abs(as_list - as_log) > _CLEAR_LEAD:
        return as_log > as_list
    ordered = first.is_sorted()
    selves = [
        bool((_ids(table, one) == _ids(table, other)).any()) for one, other in ((a, b), (b, c))
    ]
    if _is_unix_time(first) and not _is_unix_time(_values(table, b)):
        return True
    if ordered and not selves[1] and _repeats(table, b, c) > 0:
        if (selves[0] and _repeats(table, a, b) > 0) or as_list == 0 < as_log:
            return True
    elif (
        as_log == 0 < as_list
        or (selves[1] and not selves[0])
        or (not ordered and as_list >= as_log)
    ):
        return False
    if last.n_unique() == 1 and (as_list > 0 or last[0] == 1):
        return False
    raise _unclear(table, "the first three columns may be `i j weight` or `time i j`")


def _ends_with_time(table: Table, source: int, target: int, position: int) -> bool:
    """Tell `i j t` from `i j w`: only Unix times can be told, and only if they behave as times."""
    values = _values(table, position)
    if not _is_unix_time(values) or values.n_unique() < 3 or (values != values.round()).any():
        return False
    if _repeats(table, source, target) > 0 or (len(values) >= 10 and values.is_sorted()):
        return True
    if (values % 1000 == 0).all():
        return False
    place = table.margin + position + 1
    raise table.error(
        f"{table.name(position)} may hold weights or Unix times. Say which with --weight-column "
        f"{place} or --time-column {place}."
    )


def _unclear(table: Table, cause: str) -> InputError:
    return table.error(
        f"{cause}. Say which is which, by position: --weight-column {table.margin + 3} for a list "
        f"with weights, --time-column {table.margin + 1} for a log, or --from-column and "
        "--to-column."
    )


def _described(table: Table, layout: Layout, reading: Reading) -> str:
    parts = [f"Took {table.name(layout.source)} and {table.name(layout.target)} as the people"]
    if layout.weight is not None:
        parts.append(f"{table.name(layout.weight)} as the weight")
    if layout.time is not None:
        parts.append(f"{table.name(layout.time)} as the time")
    unused = [c for c in range(table.width) if c not in vars(layout).values()]
    if not unused:
        return ", ".join(parts) + "."
    left_out = ", ".join(table.name(c) for c in unused[:8]) + (
        " and more" if len(unused) > 8 else ""
    )
    weighable = (
        layout.weight is None
        and not reading.unweighted
        and any(_is_numeric(table, c) for c in unused)
    )
    hint = " (a weight can be named with --weight-column)" if weighable else ""
    return f"{', '.join(parts)}; left out {left_out}{hint}."
