"""Data frames and matrices from R's .rds and .rda files.

rdata parses the file. Its own conversion fails on tables and loses dates, so that is done here.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet import limits
from vaxnet.errors import InputError, printable, quoted
from vaxnet.io.source.archives import SIZES, Source, chosen_member
from vaxnet.io.tables.table import Table
from vaxnet.spelling import option

_OPENING = re.compile(rb"(RD[AX][23]\r?\n)?(X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n)")
_LATIN_1 = 4  # A flag on a string.
_MINUTES = {"secs": 1 / 60, "mins": 1, "hours": 60, "days": 1440, "weeks": 10_080}


def is_r_data(source: Source) -> bool:
    return _OPENING.match(source.data) is not None


def r_table(source: Source, wanted: str | None, usual: re.Pattern[str], notes: list[str]) -> Table:
    """The one table or matrix, or the `wanted` one, among the objects and within their lists."""
    import rdata

    saved = source.data.startswith(b"RD")
    try:
        with warnings.catch_warnings(action="ignore"):
            compact = {**rdata.parser.DEFAULT_ALTREP_MAP, b"compact_intseq": _sequence}
            extension = ".rda" if saved else ".rds"
            top = rdata.parser.parse_data(
                source.data, extension=extension, altrep_constructor_dict=compact
            ).object
        objects = _pairs(top).items() if saved else [("", top)]
        tables = dict(
            table
            for name, value in objects
            for table in _tables(name, value, vectors=usual is SIZES)
        )
        if not tables:
            raise source.error(
                "the R data holds no data frame and no matrix. For an igraph or network object, "
                "save as_data_frame(graph) or as.data.frame(network)."
            )
        short = {name.rpartition("$")[2]: name for name in tables}
        names = list(short if len(short) == len(tables) and wanted not in tables else tables)
        chosen = chosen_member(source, names, wanted, usual)
        columns = _columns(tables[chosen if chosen in tables else short[chosen]])
        cells = pl.DataFrame({str(place): column for place, (_, column) in enumerate(columns)})
    except InputError:
        raise
    except Exception as fault:  # On a damaged file, the parser raises whatever it runs into.
        cause = printable((str(fault) or type(fault).__name__).splitlines()[0][:100])
        raise source.error(f"the R data cannot be read ({cause}). Save the table as CSV.") from None
    if len(tables) > 1:
        notes.append(
            f"Read {quoted(chosen)}, one of {len(tables)} tables. Choose another with "
            f"{option('member')}."
        )
    header = tuple(name for name, _ in columns)
    table = Table(source.name, cells, np.arange(1, cells.height + 1), header, "row", notes=notes)
    return table if any(header) else replace(table, header=None)


def _sequence(state: Any) -> tuple[Any, Any]:
    """Such as 10:2. The parser's own drops the last two of one that runs down."""
    import rdata

    count, first, step = map(int, state.value[:3])
    limits.check_memory(count * 24, "the R data")
    empty = replace(state, value=np.array([0, first, 1]))
    info = rdata.parser.DEFAULT_ALTREP_MAP[b"compact_intseq"](empty)[0]
    return info, first + step * np.arange(count)


def _pairs(node: Any) -> dict[str, Any]:
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        tag = node.tag.referenced_object or node.tag
        pairs[tag.value.value.decode()], node = node.value
    return pairs


def _texts(vector: Any) -> list[Any]:
    if vector is None or vector.info.type.name != "STR":
        return []
    return [
        None
        if each.value is None
        else each.value.decode("latin-1" if each.info.gp & _LATIN_1 else "utf-8")
        for each in vector.value
    ]


def _tables(name: str, value: Any, *, vectors: bool) -> Iterator[tuple[str, Any]]:
    attributes = _pairs(value.attributes)
    classes = _texts(attributes.get("class"))
    shape = attributes.get("dim", attributes.get("Dim"))
    is_vector = vectors and value.info.type.name in ("REAL", "INT") and "factor" not in classes
    if is_vector or "data.frame" in classes or (shape is not None and len(shape.value) == 2):
        yield name or "the table", value
    elif value.info.type.name == "VEC" and not {"igraph", "network"} & set(classes):
        names = _texts(attributes.get("names")) or range(1, len(value.value) + 1)
        for part, inner in zip(names, value.value, strict=True):
            yield from _tables(f"{name}${part}".removeprefix("$"), inner, vectors=vectors)


def _columns(value: Any) -> list[tuple[str, pl.Series]]:
    """With any row names in a first column that has no name, as R writes them."""
    attributes = _pairs(value.attributes)
    if value.info.type.name == "VEC":
        rows, names = _row_names(attributes.get("row.names")), _texts(attributes["names"])
        columns = list(map(_series, value.value))
    elif "Dim" not in attributes and ("dim" not in attributes or len(attributes["dim"].value) != 2):
        labels = attributes["dimnames"].value[0] if "dimnames" in attributes else None
        rows, names, columns = _texts(attributes.get("names", labels)), ["size"], [_series(value)]
    else:
        height, width = map(int, attributes["dim" if "dim" in attributes else "Dim"].value)
        limits.check_memory(24 * height * width, "the R matrix")
        labels = attributes.get("dimnames", attributes.get("Dimnames"))
        rows, names = map(_texts, labels.value if labels else (None, None))
        cells = _dense(attributes, height, width) if "Dim" in attributes else _series(value)
        columns = [cells.slice(c * height, height) for c in range(width)]
        names = names or (rows if height == width else []) or [""] * width
    named = [(name or "", column) for name, column in zip(names, columns, strict=True)]
    return [("", pl.Series(rows, dtype=pl.String)), *named] if rows else named


def _row_names(vector: Any) -> list[Any]:
    """Whole numbers are names too, unless they only count the rows."""
    if vector is None or vector.info.type.name != "INT":
        return _texts(vector)
    numbers = np.ma.asarray(vector.value)
    own = np.ma.is_masked(numbers) or np.array_equal(numbers, np.arange(1, len(numbers) + 1))
    return [] if own else list(map(str, numbers.tolist()))


def _dense(slots: dict[str, Any], height: int, width: int) -> pl.Series:
    """A matrix of the Matrix package, column by column. Its class says how it is stored."""
    _, shape, storage = _texts(slots["class"])[0][:3]
    entries = np.ma.filled(slots["x"].value, 0).astype(np.float64) if "x" in slots else 1.0
    values = np.zeros((height, width))
    upper = _texts(slots.get("uplo")) != ["L"]
    if "i" in slots or "j" in slots:
        counts = np.diff(slots["p"].value) if "p" in slots else np.zeros(0, np.int64)
        packed = np.repeat(np.arange(len(counts)), counts)
        rows, columns = (slots[name].value if name in slots else packed for name in "ij")
        np.add.at(values, (rows, columns), entries)
    elif (shape, storage) == ("d", "i"):
        np.fill_diagonal(values, entries if np.size(entries) else 1)
    elif storage == "p":
        values.T[(np.tril_indices if upper else np.triu_indices)(height)] = entries
    else:
        values = np.reshape(entries, (width, height)).T
        values = (np.triu if upper else np.tril)(values) if "uplo" in slots else values
    return pl.Series((np.maximum(values, values.T) if shape in "sp" else values).T.ravel())


def _local(milliseconds: pl.Series, zone: str) -> pl.Series:
    """As the clock in their time zone had them, with its offset. With no zone, in UTC."""
    moments = milliseconds.cast(pl.Datetime("ms", "UTC"))
    with suppress(pl.exceptions.PolarsError):
        moments = moments.dt.convert_time_zone(zone or "UTC")
    return moments.dt.strftime("%F %T%.f%:z").str.strip_suffix("+00:00")


def _clock(seconds: float) -> str:
    return f"{int(seconds // 3600):02}:{int(seconds // 60 % 60):02}:{int(seconds % 60):02}"


def _series(vector: Any) -> pl.Series:
    kind = vector.info.type.name
    attributes = _pairs(vector.attributes)
    if kind == "STR":
        return pl.Series(_texts(vector), dtype=pl.String)
    if kind == "VEC":  # A list of ids in each cell.
        cells = (_series(cell).drop_nulls().cast(pl.String) for cell in vector.value)
        joined = [";".join(cell.str.strip_suffix(".0")) or None for cell in cells]
        return pl.Series(joined, dtype=pl.String)
    if kind == "NILVALUE":
        return pl.Series(dtype=pl.String)
    floats = np.ma.asarray(vector.value).astype(np.float64)
    values = pl.Series(np.ma.filled(floats, np.nan), nan_to_null=True)
    classes = _texts(attributes.get("class"))
    if "factor" in classes:
        levels = pl.Series(_texts(attributes["levels"]), dtype=pl.String)
        return levels.gather((values - 1).cast(pl.Int64))
    if "Date" in classes:
        return values.cast(pl.Int32).cast(pl.Date).cast(pl.String)
    if "POSIXct" in classes:
        return _local((values * 1000).cast(pl.Int64), (*_texts(attributes.get("tzone")), "")[0])
    if {"hms", "ITime"} & set(classes):
        return pl.Series(
            [None if each is None else _clock(each) for each in values], dtype=pl.String
        )
    if "difftime" in classes:
        return values * _MINUTES[_texts(attributes["units"])[0]]
    if "integer64" in classes:
        whole = np.asarray(vector.value, np.float64).view(np.int64)
        return pl.Series(whole).replace(-(2**63), None)
    return values if kind == "REAL" else values.cast(pl.Int64)
