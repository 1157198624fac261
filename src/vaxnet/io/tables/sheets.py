"""Choosing the sheet of a workbook that holds the table."""

import numpy as np
import polars as pl

from vaxnet.errors import quoted, some
from vaxnet.io.source.archives import Source
from vaxnet.io.tables.grid import HEAD_ROWS, Recogniser, Row
from vaxnet.io.tables.table import Table, compact
from vaxnet.io.tables.workbook import Workbook, open_workbook
from vaxnet.model.network import Column
from vaxnet.spelling import option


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
        cells = compact(self.cells[start:])
        return Table(self.name, cells, self.lines[start:], None, self.unit, notes=notes)


def open_sheet(
    source: Source, wanted: Column | None, names_columns: Recogniser, notes: list[str]
) -> Sheet:
    """The sheet asked for, else the first with known column names, else the first with a table."""
    book = open_workbook(source)
    names = book.titles
    if not names:
        raise source.error("the workbook has no sheet. Check the export that made it.")
    if wanted is not None:
        return _load(book, _position(source, names, wanted))
    sheets: list[Sheet] = []
    for position in filter(book.is_visible, range(len(names))):
        sheets.append(sheet := _load(book, position))
        if any(row.filled > 1 and names_columns(row.cells) for row in sheet.head[:30]):
            break
    else:
        tables = [s for s in sheets if sum(row.filled > 1 for row in s.head) > 1]
        sheet = (tables or [s for s in sheets if s.head] or [_load(book, 0)])[0]
    if len(names) > 1:
        notes.append(
            f"Read the sheet {quoted(sheet.title)}, one of {len(names)}. Choose another with "
            f"{option('sheet')}."
        )
    return sheet


def _position(source: Source, names: list[str], wanted: Column) -> int:
    folded = [name.strip().casefold() for name in names]
    if isinstance(wanted, str) and wanted.strip().casefold() in folded:
        return folded.index(wanted.strip().casefold())
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    choices = some(list(names), shown=12)
    raise source.error(f"there is no sheet {quoted(wanted)}. Choose from {choices}.")


def _load(book: Workbook, position: int) -> Sheet:
    stripped = (column.str.strip_chars().replace("", None) for column in book.columns(position))
    columns = {str(place): _plain(column) for place, column in enumerate(stripped)}
    name = book.source.name
    title = book.titles[position]
    name = name if len(book.titles) == 1 else f"{name}, sheet {quoted(title)}"
    return Sheet(name, title, pl.DataFrame(columns))


def _plain(column: pl.Series) -> pl.Series:
    """A time of day without the day on which spreadsheets begin, and a date without midnight."""
    if not column.head(50).str.contains(r"^\d{4}-\d\d-\d\d ").any():
        return column
    column = column.str.replace(r"^1899-12-3[01] ", "")
    dated = column.filter(column.str.contains(r"^\d{4}-"))
    midnights = dated.str.contains(r"^(19[1-9]|2).* 00:00:00$").all()
    return column.str.strip_suffix(" 00:00:00") if midnights else column
