"""Finding the table in a sheet or a text: titles above it, its header, totals below it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Protocol

import numpy as np
import polars as pl

from vaxnet.errors import Doubt, InputError, counted, quoted
from vaxnet.io.tables.table import Table, as_r_name, frame_of, is_number, is_text, shape, words
from vaxnet.io.tables.vocabulary import is_generic, is_placeholder, is_time, is_weight
from vaxnet.limits import MAX_COLUMNS
from vaxnet.spelling import option

HEAD_ROWS = 300
_TITLE_ROWS = 30
_TOTALS = {("total",), ("totals",), ("sum",), ("grand", "total"), ("summe",), ("gesamt",)}

Recogniser = Callable[[list[str]], bool]


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


class Grid(Protocol):
    """The first rows as lists, for finding the table, and a way to read it in bulk."""

    name: str
    unit: str
    head: list[Row]
    comments: list[Row]

    def body(self, start: int, width: int, notes: list[str]) -> Table:
        """Every row from `head[start]` on."""


def find_table(
    grid: Grid, names_columns: Recogniser, header: bool | None, notes: list[str]
) -> Table:
    """`names_columns` says whether a row holds the column names that the caller knows."""
    head = grid.head
    if not head:
        raise InputError(f"{grid.name}: there are only comments or empty rows. Check the export.")
    width = Counter(len(row.cells) for row in reversed(head)).most_common(1)[0][0]
    known = None if header is False else _known_header(head, width, names_columns)
    start = _after_titles(head, width) if known is None else known
    if start:
        notes.append(
            f"Skipped {counted(start, grid.unit)} above the table, from "
            f"{quoted(' '.join(head[0].cells).strip())}."
        )
    first, below = head[start], head[start + 1 :]
    width = max(width, len(first.cells))
    if width > MAX_COLUMNS:
        raise InputError(
            f"{grid.name}, {grid.unit} {first.line:,}: {width:,} columns is past the limit of "
            f"{MAX_COLUMNS:,}. Give one contact or person a row."
        )
    worded = known is not None or all(map(is_text, first.cells))
    may_head = worded and header is not False
    units = may_head and len(below) > 1 and _is_units(below[0], below[1:], width)
    if units:
        notes.append(f"Skipped {grid.unit} {below[0].line:,} as a row of units.")
    table = grid.body(start + 1 + units, width, notes)
    if header is None:
        header = not _commented_header(grid, first, names_columns) or known is not None
        header = header and (
            units
            or _labels_rows(first, below)
            or _is_header(first, table, known is not None, notes)
        )
    if header:
        table = replace(table, header=_names(grid, first, below, width))
    else:
        table = _with_first_row(table, first, _commented_header(grid, first, names_columns))
    above = (*grid.comments, *head[:start], *below[:units])
    return _trimmed(replace(table, titles=" ".join(cell for row in above for cell in row.cells)))


def _known_header(head: list[Row], width: int, names_columns: Recogniser) -> int | None:
    for place, row in enumerate(head[:_TITLE_ROWS]):
        wide = row.filled >= min(width, 2) and len(row.cells) >= width - 1
        if _labels_rows(row, head[place + 1 :]):
            return place
        if wide and names_columns(row.cells) and not (place and _is_data(row, head)):
            return place
        if row.filled >= 2 and not any(map(is_text, row.cells)):
            break  # Data has begun.
    return None


def _labels_rows(row: Row, below: list[Row]) -> bool:
    """Whether a row lists the first cells of the rows below it, as the header of a matrix does."""
    cornered = not below or len(row.cells) != len(below[0].cells) - 1  # R leaves the corner out.
    names = row.cells[cornered:][: len(below)]
    labels = [other.cells[0] for other in below[: len(names)]]
    fits = all(name in (label, as_r_name(label)) for name, label in zip(names, labels, strict=True))
    entries = [cell for other in below[: len(names)] for cell in other.cells[1:50]]
    worded = len(names) > 2 and (not row.cells[0] or any(map(is_text, row.cells)))
    return fits and worded and all(names) and sum(map(is_text, entries)) <= len(names)


def _is_data(row: Row, head: list[Row]) -> bool:
    """A cell that other rows hold too is a value, whatever words it has."""
    as_full = (other for other in head if other.cells != row.cells and other.filled >= row.filled)
    others = {cell for other in as_full for cell in other.cells}
    return any(cell in others for cell in row.cells if cell)


def _after_titles(head: list[Row], width: int) -> int:
    """Where the table starts, when its header is absent or in unknown words."""
    numeric = _numeric_columns([row.cells for row in head[max(1, len(head) // 2) :]], width)
    start = 0
    for place, (row, following) in enumerate(pairwise(head[: _TITLE_ROWS + 1])):
        worded = any(map(is_text, row.cells))
        fields = len(row.cells)
        set_apart = bool(numeric) or following.line > row.line + 1
        lone = row.filled < 2 <= head[-1].filled and (fields < width or (worded and set_apart))
        misfit = worded and set_apart and fields not in (width - 1, width)
        if lone or misfit:
            start = place + 1
        elif not any(c < fields and is_text(row.cells[c]) for c in numeric):
            break
        elif len(following.cells) >= width and all(is_text(following.cells[c]) for c in numeric):
            # Of two rows of words over the numbers the lower is the header, unless it is data
            # with a slip: a placeholder, or other words under the name of a measure.
            named = row.filled >= width and _measures(row, numeric) > _measures(following, numeric)
            if named or any(is_placeholder(following.cells[c]) for c in numeric):
                break
            start = place + 1
    return start


def _measures(row: Row, numeric: list[int]) -> int:
    """How many of the numeric columns this row names as a weight or a time."""
    return sum(_is_measure(row.cells[c]) for c in numeric if c < len(row.cells))


def _is_measure(name: str) -> bool:
    return is_weight(name) or is_time(name)


def _numeric_columns(rows: list[list[str]], width: int) -> list[int]:
    """Columns that hold numbers or dates, but for the odd slip."""
    columns = [[row[c] for row in rows if c < len(row) and row[c]] for c in range(min(width, 50))]
    texts = [sum(map(is_text, cells)) for cells in columns]
    return [c for c, cells in enumerate(columns) if cells and texts[c] <= len(cells) // 10]


def _is_units(row: Row, below: list[Row], width: int) -> bool:
    """Words or dashes over the numbers, and nothing over the text."""
    numeric = _numeric_columns([other.cells for other in below], width)
    blank = [cell in ("", "-") for cell in row.cells]
    fits = all(empty or (c in numeric and is_text(row.cells[c])) for c, empty in enumerate(blank))
    return fits and any(blank) and len(row.cells) == width


def _is_header(first: Row, table: Table, known: bool, notes: list[str]) -> bool:
    cells = first.cells[:50]
    texts = [c for c, cell in enumerate(cells) if is_text(cell)]
    if is_generic(cells[not cells[0] :]) and _numbers_columns(first, table, notes):
        return True
    if not texts:
        corner = not cells[0] and len(first.cells) > 3 and all(first.cells[1:])
        return corner and bool(table.sample(0))  # A matrix has row labels under its corner.
    if known and all(len(cells[c]) > 1 for c in texts):
        return True
    if not cells[0] and len(texts) == len(cells) - 1 > 1 and table.column(0).is_unique().all():
        return not _recurs(first, table)  # Row names have no name of their own.
    samples = {c: table.sample(c) for c in texts}
    numeric = [c for c in texts if _stands_over_numbers(cells[c], samples[c][:20])]
    if not known and any(is_placeholder(cells[c]) for c in numeric):
        return False
    if numeric and len(texts) == sum(map(bool, cells)) and (known or not _recurs(first, table)):
        return True
    numbered = any(map(is_number, cells))
    if not known and (len(table) == 0 or numbered or _recurs(first, table)):
        return False
    if not known and not all(cells[:2]):
        return False
    usual = {shape(cell) for c in texts for cell in samples[c]}
    unlike = len(table) >= 3 and not any(shape(cells[c]) in usual for c in texts)
    stem = cells[0][:-1]  # As in "node1,node2", over ids that do not begin with "node".
    if len(stem) > 2 and [cell[:-1] for cell in cells[1:2]] == [stem]:
        shares_stem = any(cell.startswith(stem[:3]) for c in texts for cell in samples[c])
        unlike |= not shares_stem and len(table) > 0
    single_letters = any(len(cell) == 1 for c in texts for cell in samples[c])
    header = not single_letters if known else unlike or _everyone_else_recurs(table)
    taken = "column names" if header else "data"
    said = (
        f"The first {table.unit}, {quoted(', '.join(cells))}, was taken as {taken}, not as "
        f"{'data' if header else 'a header'}. If that is wrong, give "
        f"{option('header', not header)}."
    )
    notes.append(Doubt(said) if header and not (known or unlike) else said)
    return header


def _numbers_columns(first: Row, table: Table, notes: list[str]) -> bool:
    """Whether a first row such as 0,1,2 or V1,V2 is a header, and not the first two people."""
    name = first.cells[not first.cells[0]]
    if not table.sample(0):
        return False
    below = [table.sample(c) for c in range(not first.cells[0], min(table.width, 3))][:2]
    alike = (shape(cell) == shape(name) for cells in below for cell in cells)
    if not first.cells[0] or not any(alike):
        return len(table) > 0
    counts = first.cells[:3] == ["0", "1", "2"][: table.width] and table.separator == ","
    if counts and len(table) > 5 and not any((table.text(c) == "0").any() for c in (0, 1)):
        if not any(table.text(c).head(1_000).str.contains(r"^\d$").any() for c in (0, 1)):
            notes.append(
                f"Took the first row, {', '.join(first.cells[:3])}, as pandas' column names."
            )
            return True
        if len(table) < 10 or (table.width == 2 and table.column(0).is_sorted()):
            return False
        notes.append(
            Doubt(
                f"The first row, {', '.join(first.cells[:3])}, was taken as data. If pandas wrote "
                f"it as the columns' names, give {option('header', True)}."
            )
        )
    return False


def _stands_over_numbers(name: str, below: list[str]) -> bool:
    """Under the name of a measure, some of them may be slips."""
    slips = sum(map(is_text, below))
    return bool(below) and slips <= (len(below) // 2 if _is_measure(name) else 0)


def _recurs(first: Row, table: Table) -> bool:
    """Whether a cell of the first row turns up below it, as data does and a name does not."""
    cells = [cell for cell in first.cells if is_text(cell)]
    columns = (
        table.text(c) for c in range(min(table.width, 50)) if table.column(c).dtype == pl.String
    )
    return table.width <= 50 and any(column.is_in(cells).any() for column in columns)


def _everyone_else_recurs(table: Table) -> bool:
    if table.width < 2 or len(table) < 8:
        return False
    ends = pl.concat([table.text(0).rename(""), table.text(1).rename("")]).is_duplicated()
    return int((ends[: len(table)] & ends[len(table) :]).sum()) > 0.8 * len(table)


def _names(grid: Grid, first: Row, below: list[Row], width: int) -> tuple[str, ...]:
    names = list(first.cells)
    if len(names) == width - 1 and any(row.cells[-1] for row in below if len(row.cells) == width):
        labels = [row.cells[0] for row in below]
        counts_up = labels[:2] == ["1", "2"][: len(labels)]
        if len(set(labels)) == len(labels) and (set(labels) <= set(names) or counts_up):
            return ("", *names)  # R leaves the column of row names without a name.
    return (*names, *[""] * (width - len(names)))


def _commented_header(grid: Grid, first: Row, names_columns: Recogniser) -> tuple[str, ...] | None:
    """SNAP and NumPy put the column names in the last comment."""
    for row in grid.comments[-1:]:
        all_words = len(row.cells) == len(first.cells) and all(map(is_text, row.cells))
        if all_words and names_columns(row.cells):
            return tuple(row.cells)
    return None


def _with_first_row(table: Table, first: Row, header: tuple[str, ...] | None) -> Table:
    short = ((first.line, len(first.cells)),) if len(first.cells) < table.width else ()
    cells = pl.concat([frame_of([first.cells], table.width), table.cells], how="vertical_relaxed")
    lines = np.append(np.int32(first.line), table.lines)
    header = header and (*header, *[""] * (table.width - len(header)))
    return replace(table, cells=cells, lines=lines, header=header, short=short + table.short)


def _trimmed(table: Table) -> Table:
    """Without empty columns at either side, repeats of the header, and a last row of totals."""
    if table.header:
        names = [(c, name) for c, name in enumerate(table.header[:50]) if name]
        if names and all(table.column(c).dtype == pl.String for c, _ in names):
            is_header = pl.all_horizontal(pl.nth(c) == name for c, name in names)
            repeats = table.cells.select(is_header).to_series()
            if len(names) > 1 and repeats.any():
                skipped = counted(int(repeats.sum()), "repeat")
                table.notes.append(f"Skipped {skipped} of the header.")
                table = table.rows(np.flatnonzero(~repeats.fill_null(False).to_numpy()))
    if len(table) > 1 and _is_totals(table):
        table.notes.append(f"Skipped the totals in {table.unit} {table.lines[-1]:,}.")
        table = table.rows(slice(0, len(table) - 1))
    filled = [table.column(c).null_count() < len(table) for c in range(table.width)]
    used = [c for c, full in enumerate(filled) if full or (table.header and table.header[c])] or [0]
    kept = slice(used[0], used[-1] + 1)
    header = table.header and table.header[kept]
    return replace(table, cells=table.cells[:, kept], header=header, margin=used[0])


def _is_totals(table: Table) -> bool:
    cells = [str(cell).strip() for cell in table.cells.row(-1) if cell is not None]
    texts = [cell for cell in cells if is_text(cell)]
    if len(texts) != 1 or words(texts[0]) not in _TOTALS:
        return False
    return not _recurs(Row(0, texts), table.rows(slice(0, len(table) - 1)))
