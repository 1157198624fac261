"""From cells to people. An id is a label and never a position: `007` is not `7`."""

import re
from decimal import Decimal

import numpy as np
import polars as pl

from vaxnet.errors import quoted
from vaxnet.io.table import Table, first_true
from vaxnet.linalg.kernel import Ints

_SCIENTIFIC = r"^\d(\.\d+[eE]\+?|[eE]\+)\d\d?$"
_SHEET_ERROR = r"^#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)$"
_EXCEL_DIGITS = 11  # Past this, a spreadsheet shows an id in scientific form and drops digits.


def tidied(labels: pl.Series) -> pl.Series:
    """Ids without the differences that nobody can see."""
    text = labels.cast(pl.String).str.normalize("NFC").str.replace_all("[\u00a0\u202f]", " ")
    return text.str.replace_all("[\ufeff\u200b]", "").str.strip_chars()


def cleaned(labels: pl.Series) -> pl.Series:
    """As `tidied`, and with whole numbers mended that a spreadsheet wrote as 12.0 or 1e+05."""
    text = tidied(labels)
    scientific = text.filter(text.str.contains(_SCIENTIFIC)).unique().to_list()
    whole = {cell: f"{Decimal(cell).to_integral():f}" for cell in scientific if _is_whole(cell)}
    text = text.replace(whole) if whole else text
    if text.str.contains(
        r"^-?\d+\.\d*[1-9]\d*$"
    ).any():  # Beside 1.1, the id 1.0 is meant as written.
        return text
    return text.str.replace(r"^(-?(?:0|[1-9]\d*))[.,]0{1,}$", "${1}").zip_with(
        ~text.str.contains(r",000$"), text
    )


def _is_whole(cell: str) -> bool:
    value = Decimal(cell)
    digits = len(re.sub(r"\D", "", cell.lower().split("e")[0]))
    return value == value.to_integral() and (
        value.adjusted() < _EXCEL_DIGITS or digits > value.adjusted()
    )


def id_column(table: Table, position: int) -> pl.Series:
    """A column of ids as integers or text. Whole numbers stored as floats become integers."""
    column = table.column(position)
    if column.dtype.is_float():
        column = column.fill_nan(None)
        if ((column == column.round()) & (column.abs() < 2**53)).all():
            return column.cast(pl.Int64)
    return column if column.dtype.is_integer() else column.cast(pl.String)


def check_ids(table: Table, position: int, labels: pl.Series) -> None:
    """Refuse ids that a spreadsheet has destroyed. `labels` are the cleaned distinct ones."""
    lost = labels.str.contains(_SCIENTIFIC) & labels.str.contains(r"\+(1[1-9]|[2-9]\d)$")
    broken = labels.filter(lost | labels.str.contains(_SHEET_ERROR))
    if (
        len(broken)
        and (row := first_true(table.text(position).is_in(broken.to_list()))) is not None
    ):
        raise table.error(
            f"the id {quoted(table.column(position)[row])} was damaged by a spreadsheet. "
            "Format the column as text, mend it, and export again.",
            row,
        )


def factorised(table: Table, positions: tuple[int, int]) -> tuple[pl.Series, list[Ints]]:
    """Everyone named in two columns, in order, and each cell's place among them (-1 if empty)."""
    columns = [id_column(table, position).rename("") for position in positions]
    if all(column.dtype.is_integer() for column in columns):
        if dense := _dense(columns):
            return dense
        return _hashed(
            pl.concat([column.to_frame() for column in columns], how="vertical_relaxed").to_series()
        )
    raw, places = _hashed(pl.concat([column.cast(pl.String) for column in columns]), ordered=False)
    labels = cleaned(raw).replace("", None)
    for position in positions:
        check_ids(table, position, labels)
    distinct = in_order(labels.drop_nulls().unique())
    moved = np.append(_places(labels, distinct), np.int32(-1))
    return distinct, [moved[place] for place in places]


def in_order(labels: pl.Series) -> pl.Series:
    """Numbers by value and then words, so that the order of a file's rows changes nothing."""
    label = pl.first()
    return (
        labels.to_frame()
        .sort(label.cast(pl.Int64, strict=False), label, nulls_last=True)
        .to_series()
    )


def _dense(columns: list[pl.Series]) -> tuple[pl.Series, list[Ints]] | None:
    """By a look-up table, where the ids are integers in a range not much larger than the file."""
    if len(columns[0]) == 0 or any(column.null_count() for column in columns):
        return None
    arrays = [column.to_numpy() for column in columns]
    least, most = min(int(a.min()) for a in arrays), max(int(a.max()) for a in arrays)
    if least < 0 or most > 4 * len(arrays[0]) + 10_000:
        return None
    present = np.zeros(most + 1, np.bool_)
    for array in arrays:
        present[array] = True
    people = pl.Series(np.flatnonzero(present))
    if len(people) == most + 1 - least:
        return people, [
            (array - array.dtype.type(least)).astype(np.int32, copy=False) for array in arrays
        ]
    places = np.cumsum(present, dtype=np.int32) - 1
    return people, [places[array] for array in arrays]


def _hashed(both: pl.Series, ordered: bool = True) -> tuple[pl.Series, list[Ints]]:
    distinct = both.drop_nulls().unique()
    distinct = distinct.sort() if ordered else distinct
    return distinct, list(np.split(_places(both, distinct), 2))


def _places(values: pl.Series, distinct: pl.Series) -> Ints:
    known = pl.DataFrame({"id": distinct, "place": np.arange(len(distinct), dtype=np.int32)})
    joined = values.to_frame("id").join(known, on="id", how="left", maintain_order="left")
    return joined["place"].fill_null(-1).to_numpy()
