"""Sheets of Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from vaxnet import limits
from vaxnet.errors import printable, quoted, some
from vaxnet.io.grid import HEAD_ROWS, Recogniser, Row
from vaxnet.io.source import Source, expand, reading_archive
from vaxnet.io.table import Table, compact
from vaxnet.model.network import Column

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FAR_COLUMN = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{2,3})\d')
_FAR_ROW = re.compile(rb'<(?:\w+:)?(?:row|c) [^>]*?r="[A-Z]*(\d{5,})"')


def is_workbook(source: Source) -> bool:
    """Any other zip has been unpacked by now."""
    return source.data.startswith((b"PK\x03\x04", _OLD_EXCEL))


class Sheet:
    """A `Grid` over one sheet."""

    unit = "row"

    def __init__(self, name: str, title: str, cells: pl.DataFrame) -> None:
        self.name, self.title = name, title
        self.comments: list[Row] = []
        filled = cells.select(pl.any_horizontal(pl.all().is_not_null(), False)).to_series()
        self.cells = cells.filter(filled) if cells.width else cells
        self.lines = np.flatnonzero(filled.to_numpy()) + 1
        rows = zip(self.lines.tolist(), self.cells.head(HEAD_ROWS).rows(), strict=False)
        self.head = [Row(line, [cell or "" for cell in row]) for line, row in rows]

    def body(self, start: int, width: int, notes: list[str]) -> Table:
        return Table(
            self.name, compact(self.cells[start:]), self.lines[start:], None, self.unit, notes=notes
        )


def open_sheet(
    source: Source, wanted: Column | None, names_columns: Recogniser, notes: list[str]
) -> Sheet:
    """The sheet asked for, else the first with known column names, else the first with a table."""
    import fastexcel

    try:
        book = fastexcel.read_excel(_checked(source))
        names = book.sheet_names
        if wanted is not None:
            return _load(source, book, _position(source, names, wanted))
        sheets: list[Sheet] = []
        for sheet in _visible(source, book):
            sheets.append(sheet)
            if any(row.filled > 1 and names_columns(row.cells) for row in sheet.head[:30]):
                break
        else:
            tables = [s for s in sheets if sum(row.filled > 1 for row in s.head) > 1]
            sheet = (tables or [s for s in sheets if s.head] or [_load(source, book, 0)])[0]
    except fastexcel.FastExcelError as fault:
        cause = printable(str(fault).splitlines()[0])
        raise source.error(
            f"the workbook cannot be read ({cause}). Save it again, without a password."
        ) from None
    if len(names) > 1:
        notes.append(
            f"Read the sheet {quoted(sheet.title)}, one of {len(names)}. Choose another with "
            "--sheet."
        )
    return sheet


def _position(source: Source, names: list[str], wanted: Column) -> int:
    folded = [name.strip().casefold() for name in names]
    if isinstance(wanted, str) and wanted.strip().casefold() in folded:
        return folded.index(wanted.strip().casefold())
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise source.error(
        f"there is no sheet {quoted(wanted)}. Choose from {some(list(names), shown=12)}."
    )


def _visible(source: Source, book: Any) -> Iterator[Sheet]:
    for position in range(len(book.sheet_names)):
        if book.load_sheet(position, n_rows=0).visible == "visible":
            yield _load(source, book, position)


def _load(source: Source, book: Any, position: int) -> Sheet:
    """Cells as text. The reader rounds a number that it turns into text, so each is read twice."""
    texts, numbers = (
        book.load_sheet(position, header_row=None, skip_rows=0, dtypes=kind).to_polars()
        for kind in ("string", "float")
    )
    columns = {}
    for place, (text, number) in enumerate(zip(texts, numbers, strict=True)):
        text = text.cast(pl.String).str.strip_chars().replace("", None)
        rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        columns[str(place)] = number.cast(pl.String).zip_with(rounded, text)
    title = book.sheet_names[position]
    name = source.name if len(book.sheet_names) == 1 else f"{source.name}, sheet {quoted(title)}"
    return Sheet(name, title, pl.DataFrame(columns))


def _checked(source: Source) -> bytes:
    """The workbook within the limits, with errors such as #N/A as text and not as blanks."""
    if source.data.startswith(_OLD_EXCEL):
        return source.data
    raw, parts = io.BytesIO(source.data), {}
    with reading_archive(source):
        archive, total = zipfile.ZipFile(raw), 0
        for member in archive.infolist():
            parts[member.filename] = part = expand(source, archive.open(member), raw, before=total)
            total += len(part)
    sheets = [name for name in parts if name.startswith("xl/worksheets/")]
    for name in sheets:
        _check_extent(source, parts[name])
    if not any(b' t="e"' in parts[name] for name in sheets):
        return source.data
    patched = io.BytesIO()
    with zipfile.ZipFile(patched, "w") as copy:
        for name, part in parts.items():
            copy.writestr(
                name, re.sub(rb'(<[^<>]*) t="e"', rb'\1 t="str"', part) if name in sheets else part
            )
    return patched.getvalue()


def _check_extent(source: Source, xml: bytes) -> None:
    """The reader fills the whole rectangle, so one cell in a far corner would exhaust memory."""
    columns = 26
    for letters in set(_FAR_COLUMN.findall(xml)):
        columns = max(
            columns, sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
        )
    rows = max(map(int, _FAR_ROW.findall(xml)), default=1)
    if rows * columns > limits.MAX_SHEET_CELLS:
        raise source.error(
            f"a sheet spans {rows:,} rows by {columns:,} columns, past the limit of "
            f"{limits.MAX_SHEET_CELLS:,} cells. Delete the stray cells, or save the table as CSV."
        )
