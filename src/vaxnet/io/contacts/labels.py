"""From cells to people. An id is a label and never a position: `007` is not `7`."""

import re
from decimal import Decimal

import numpy as np
import polars as pl

from vaxnet.errors import quoted
from vaxnet.io.contacts.numbering import looked_up, numbered
from vaxnet.io.tables.table import UNCALCULATED, Table, first_true
from vaxnet.linalg.kernel import Ints

_SCIENTIFIC = r"^\d(\.\d+[eE]\+?|[eE]\+)\d\d?$"
_SHEET_ERROR = rf"^(#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!)|Err:5\d\d|{UNCALCULATED})$"
_EXCEL_DIGITS = 11  # Past this, a spreadsheet shows an id in scientific form and drops digits.


def tidied(labels: pl.Series) -> pl.Series:
    """Ids without the differences that nobody can see."""
    text = labels.cast(pl.String).str.normalize("NFC").str.replace_all("[\u00a0\u202f]", " ")
    return text.str.replace_all("[\ufeff\u200b]", "").str.strip_chars()


def cleaned(labels: pl.Series) -> pl.Series:
    """As `tidied`, and with whole numbers mended that a spreadsheet wrote as 12.0 or 1e+05."""
    text = labels.cast(pl.String)
    if not text.str.contains(r"[^!-~]|^-?\d+[.,eE]").any():
        return text
    text = tidied(text)
    wide_digits = text.str.contains("^[0-9\uff10-\uff19]+$").fill_null(False)
    text = text.str.normalize("NFKC").zip_with(wide_digits, text)
    scientific = text.filter(text.str.contains(_SCIENTIFIC)).unique().to_list()
    whole = {cell: f"{Decimal(cell).to_integral():f}" for cell in scientific if _is_whole(cell)}
    text = text.replace(whole) if whole else text
    # Beside 1.1, the id 1.0 is meant as written.
    if text.str.contains(r"^-?\d+\.\d*[1-9]\d*$").any():
        return text
    return text.str.replace(r"^(-?(?:0|[1-9]\d*))[.,]0{1,}$", "${1}").zip_with(
        ~text.str.contains(r",000$"), text
    )


def _is_whole(cell: str) -> bool:
    value = Decimal(cell)
    digits = len(re.sub(r"\D", "", cell.lower().split("e")[0]))
    intact = value.adjusted() < _EXCEL_DIGITS or digits > value.adjusted()
    return value == value.to_integral() and intact


def id_column(table: Table, position: int) -> pl.Series:
    """A column of ids as integers or text. Whole numbers stored as floats become integers."""
    column = table.column(position)
    if column.dtype.is_float():
        column = column.fill_nan(None)
        if ((column == column.round()) & (column.abs() < 2**53)).all():
            return column.cast(pl.Int64)
    return column if column.dtype.is_integer() else column.cast(pl.String)


def check_ids(table: Table, positions: list[int], labels: pl.Series) -> None:
    """Refuse ids that a spreadsheet has destroyed. `labels` are the cleaned distinct ones."""
    odd = labels.filter(labels.str.contains_any(["#", "+", ":"]))
    lost = odd.str.contains(_SCIENTIFIC) & odd.str.contains(r"\+(1[1-9]|[2-9]\d)$")
    broken = odd.filter(lost | odd.str.contains(_SHEET_ERROR)).to_list()
    for position in positions if broken else ():
        if (row := first_true(table.text(position).is_in(broken))) is None:
            continue
        raise table.error(
            f"the id {quoted(table.column(position)[row])} was damaged by a spreadsheet. Format "
            "the column as text, mend it, and export again.",
            row,
        )


def factorised(
    table: Table, columns: list[pl.Series], positions: list[int]
) -> tuple[pl.Series, list[Ints]]:
    """Everyone named in two columns, in order, and each cell's place among them (-1 if empty).

    The columns were taken from these positions of the table.
    """
    columns = [column.rename("") for column in columns]
    whole = all(column.dtype.is_integer() for column in columns)
    if whole and (dense := _dense(columns)):
        return dense
    stacked = pl.concat([c.to_frame() for c in columns], how="vertical_relaxed")
    raw, places = numbered(stacked.to_series())
    labels = raw if whole else cleaned(raw).replace("", None)
    if not whole:
        check_ids(table, positions, labels)
    # Numbers by value and then words, so that the order of a file's rows changes nothing.
    keys = (pl.col("id").cast(pl.Int64, strict=False), pl.col("id"))
    order = labels.to_frame("id").select(pl.arg_sort_by(keys, nulls_last=True)).to_series()
    ordered = labels.gather(order)[: len(labels) - labels.null_count()]
    fresh = ordered.ne_missing(ordered.shift(1))
    moved = np.full(len(labels), -1, np.int32)
    moved[order.to_numpy()[: len(ordered)]] = np.cumsum(fresh.to_numpy()) - 1
    return ordered.filter(fresh), list(np.split(looked_up(moved, places), [len(columns[0])]))


def _dense(columns: list[pl.Series]) -> tuple[pl.Series, list[Ints]] | None:
    """By a look-up table, where the ids are integers in a range not much larger than the file."""
    if any(len(column) == 0 or column.null_count() for column in columns):
        return None
    arrays = [column.to_numpy() for column in columns]
    least = min(int(a.min()) for a in arrays)
    most = max(int(a.max()) for a in arrays)
    if least < 0 or most > 4 * len(arrays[0]) + 10_000:
        return None
    present = np.zeros(most + 1, np.bool_)
    for array in arrays:
        present[array] = True
    people = pl.Series(np.flatnonzero(present))
    if len(people) == most + 1 - least:
        shifted = (array - array.dtype.type(least) for array in arrays)
        return people, [array.astype(np.int32, copy=False) for array in shifted]
    places = np.cumsum(present, dtype=np.int32) - 1
    return people, [looked_up(places, array) for array in arrays]
