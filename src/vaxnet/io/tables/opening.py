"""A `Table` from a file in any table format, or from a data frame."""

import io
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet import limits
from vaxnet.errors import printable
from vaxnet.io.source.archives import CONTACTS, Source
from vaxnet.io.source.encoding import as_utf8
from vaxnet.io.tables.delimited import Delimited
from vaxnet.io.tables.grid import Recogniser, find_table
from vaxnet.io.tables.json_rows import is_json_rows, json_rows
from vaxnet.io.tables.r_data import is_r_data, r_table
from vaxnet.io.tables.sheets import open_sheet
from vaxnet.io.tables.table import Table
from vaxnet.io.tables.workbook import is_workbook
from vaxnet.model.network import Reading
from vaxnet.spelling import option


def is_binary_table(source: Source) -> bool:
    parquet = source.data.startswith(b"PAR1") and source.data[4:5] < b" "
    return parquet or is_workbook(source) or is_r_data(source)


def read_table(
    source: Source,
    names_columns: Recogniser,
    reading: Reading,
    notes: list[str],
    usual: re.Pattern[str] = CONTACTS,
) -> Table:
    """`usual` is what the wanted table is likely to be called, among several in R data."""
    if is_r_data(source):
        return r_table(source, None if source.member else reading.member, usual, notes)
    if is_workbook(source):
        sheet = open_sheet(source, reading.sheet, names_columns, notes)
        return find_table(sheet, names_columns, reading.header, notes)
    if is_binary_table(source):
        return table_of(_parquet(source), source.name, notes)
    return text_table(as_utf8(source, reading.encoding, notes), names_columns, reading, notes)


def text_table(
    source: Source, names_columns: Recogniser, reading: Reading, notes: list[str]
) -> Table:
    """As `read_table`, for text that is UTF-8 already."""
    if is_json_rows(source.data):
        rows, lines = json_rows(source)
        table = table_of(
            attribute_frame(list(rows)) if any(rows) else pl.DataFrame(), source.name, notes
        )
        return replace(
            table, lines=lines, unit="row" if source.data.lstrip()[:1] == b"[" else "line"
        )
    start = source.data[:200].lstrip().lower()
    like_json = start.startswith((b"{\n", b'{"', b"[{", b"[\n", b"[[", b"{}", b"[]"))
    if like_json or start.startswith((b"<!doctype", b"<html", b"<?xml")):
        raise source.error(
            "this is JSON or a web page, not a table. Export the data as CSV, Excel or JSON Lines."
        )
    return find_table(Delimited(source), names_columns, reading.header, notes)


def _parquet(source: Source) -> pl.DataFrame:
    try:
        scan = pl.scan_parquet(io.BytesIO(source.data))
        rows = scan.select(pl.len()).collect().item()
        limits.check_size(0, rows, source.name)
        limits.check_memory(rows * 16 * len(scan.collect_schema()), source.name)
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as fault:
        cause = printable(str(fault).splitlines()[0])
        said = f"the Parquet file is truncated or damaged ({cause}). Export it again."
        raise source.error(said) from None


def is_frame(value: object) -> bool:
    like_pandas = hasattr(value, "iloc") and hasattr(value, "columns")
    return isinstance(value, pl.DataFrame | pl.LazyFrame) or like_pandas


def table_of(frame: Any, source: str, notes: list[str]) -> Table:
    """A Polars or pandas frame as a table. Whatever is not a number or text becomes text."""
    frame = frame.collect() if isinstance(frame, pl.LazyFrame) else frame
    names = [str(name) for name in frame.columns]
    columns = (
        frame if isinstance(frame, pl.DataFrame) else (frame.iloc[:, c] for c in range(len(names)))
    )
    cells = pl.DataFrame({str(place): series_of(column) for place, column in enumerate(columns)})
    places = range(len(names))
    unnamed = names in ([str(c) for c in places], [f"column_{c}" for c in places])
    header = None if unnamed else tuple(name.strip() for name in names)
    return Table(source, cells, np.arange(1, cells.height + 1), header, "row", notes=notes)


def series_of(values: Any) -> pl.Series:
    """A column as numbers or text. In pandas NaN stands for an empty cell, so there it is null."""
    if isinstance(values, pl.Series):
        if values.dtype.is_numeric() and values.dtype not in (pl.Decimal, pl.Int128, pl.UInt128):
            return values
        dtype = values.dtype
        plain = not (dtype.is_nested() or dtype in (pl.Object, pl.Binary, pl.Duration))
        return values.cast(pl.String) if plain else series_of(values.to_list())
    if hasattr(values, "iloc"):
        # Nullable integers would come out as floats, which round a long id.
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iuf":
            return pl.Series(values.to_numpy(), nan_to_null=True)
        values = values.astype(object).where(values.notna(), None).tolist()
    kinds = {type(value) for value in values} - {type(None)}
    if kinds <= {int, float} and all(value is None or abs(value) < 2**53 for value in values):
        return pl.Series(values, dtype=pl.Int64 if kinds == {int} else pl.Float64, strict=False)
    return pl.Series([None if value is None else _text(value) for value in values], dtype=pl.String)


def _text(value: object) -> str:
    """Bytes are text if they can be read as such, and otherwise an id such as a UUID."""
    if not isinstance(value, bytes):
        return str(value)
    text = value.decode(errors="replace")
    return text if text.isprintable() and "\ufffd" not in text else value.hex()


def attribute_frame(people: list[Mapping[Any, Any]]) -> pl.DataFrame | None:
    """One row a node, from each node's attributes."""
    names = dict.fromkeys(name for person in people for name in person)
    columns = {str(name): series_of([person.get(name) for person in people]) for name in names}
    return pl.DataFrame(columns) if columns else None


def set_aside(parameters: tuple[str, ...], reading: Reading, notes: list[str]) -> None:
    """A note and no refusal, since a plan's options are reused on contacts in any other format."""
    given = [name for name in parameters if getattr(reading, name) is not None]
    if flags := ", ".join(map(option, given)):
        notes.append(f"Had no use for {flags} in this kind of source.")
