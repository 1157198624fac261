"""Numbers as people type them: decimal commas, thousands marks, percentages."""

import numpy as np
import polars as pl

from vaxnet.errors import Doubt, counted, quoted
from vaxnet.io.tables.table import Table, first_true
from vaxnet.linalg.kernel import Floats
from vaxnet.runtime import in_parallel
from vaxnet.spelling import option

_EXPONENT = r"([eE][-+]?\d+)?$"
_POINT = r"^[-+]?([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?" + _EXPONENT
_COMMA = r"^[-+]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?" + _EXPONENT


def numbers(
    table: Table, position: int, what: str, *, required: bool, counts: bool = False
) -> Floats:
    """A column of finite numbers, 0 or more. An empty cell is NaN, unless a value is required.

    In `counts` of people, a comma that could be either mark is taken to mark thousands.
    """
    column = table.column(position)
    chunks = column.get_chunks()
    values = pl.concat(in_parallel(lambda part: part.cast(pl.Float64, strict=False), chunks))
    if column.dtype == pl.String:
        if not required and (missing := int((column == "NA").sum())):
            table.notes.append(f"Took {counted(missing, 'NA')} in {table.name(position)} as empty.")
            column = column.replace("NA", None)
        if values.null_count() > column.null_count() or table.separator == ";":
            values = _as_typed(table, position, column, counts)
        _check_thousands(table, position, column, values)
    array = values.to_numpy(writable=True)
    faulty = ~((array >= 0) & (array < np.inf))
    if not required:
        faulty &= column.is_not_null().to_numpy()
    if (row := first_true(faulty)) is not None:
        cell = "empty" if column[row] is None else quoted(column[row])
        instead = "delete the row" if required else "leave it empty for the default"
        remedy = f"Correct it, or {instead}."
        if (count := int(faulty.sum())) > 1:
            remedy = f"{count:,} rows are like it. {remedy}"
        if what == "weight" and required:
            remedy += f" To count every listed pair as 1, give {option('unweighted', True)}."
        raise table.error(
            f"the {what} in {table.name(position)} is {cell}, but must be a finite number, 0 or "
            f"more. {remedy}",
            row,
        )
    return array


def _check_thousands(table: Table, position: int, column: pl.Series, values: pl.Series) -> None:
    """Among whole numbers, "1.200" may well be 1200: no program would write 1.2 like that."""
    suspect = r"^[1-9]\d{0,2}\.\d{3}$"
    for cells in (column.head(1_000), column):  # The head spares most columns a full pass.
        if not (cells.str.contains(suspect) | cells.str.contains(r"^\d{1,3}$")).all():
            return
    row = first_true(column.str.contains(suspect) & column.str.ends_with("0") & (values < 1_000))
    if row is not None and not column.str.contains(".", literal=True).all():
        raise table.error(
            f"in {quoted(column[row])} ({table.name(position)}) the point may mark thousands or "
            "decimals. Write the numbers without thousands marks or trailing zeros.",
            row,
        )


def _as_typed(table: Table, position: int, column: pl.Series, counts: bool) -> pl.Series:
    text = column.str.normalize("NFKC").str.replace_all(r"^[\s$€£]+|[\s$€£]+$", "")
    percent = text.str.ends_with("%")
    text = text.str.replace(r"\s*%$", "").str.replace_all("\u2212", "-", literal=True)
    grouped = text.str.contains(r"^\d{1,3}([ '\u2019]\d{3})+([.,]\d+)?$")
    text = text.str.replace_all(r"[ '\u2019]", "").zip_with(grouped.fill_null(False), text)
    point, comma = text.str.contains(_POINT), text.str.contains(_COMMA)
    if _decimal_comma(table, position, text, point, comma, counts):
        plain = text.str.replace_all(".", "", literal=True).str.replace(",", ".")
        valid = comma
    else:
        plain = text.str.replace_all(",", "")
        valid = point
    divisor = np.where(percent.fill_null(False), 100, 1)
    values = plain.cast(pl.Float64, strict=False).to_numpy() / divisor
    return pl.Series(np.where(valid.fill_null(False), values, np.nan), nan_to_null=True)


def _decimal_comma(
    table: Table, position: int, text: pl.Series, point: pl.Series, comma: pl.Series, counts: bool
) -> bool:
    """Which mark is the decimal one, from the cells that only one reading fits."""
    for_point, for_comma = first_true(point & ~comma), first_true(comma & ~point)
    if for_point is not None and for_comma is not None:
        raise table.error(
            f"{table.name(position)} mixes decimal marks, as in {quoted(text[for_point])} and "
            f"{quoted(text[for_comma])}. Use one throughout.",
            max(for_point, for_comma),
        )
    if for_point is not None or for_comma is not None:
        return for_comma is not None
    row = first_true(point & text.str.contains("[.,]"))
    if row is None:
        return False
    commas_elsewhere = any(
        table.column(c).head(1000).str.contains(r"^\d+,(\d\d?|\d{4,})$|^0,\d+$").any()
        for c in range(min(table.width, 50))
        if table.column(c).dtype == pl.String
    )
    no_points = table.separator == ";" and not text.str.contains(".", literal=True).any()
    if commas_elsewhere or no_points:
        return True
    if not text.str.contains(",").any():
        where = f"the point in {quoted(text[row])} ({table.name(position)})"
        if table.separator == ";" and counts:
            table.notes.append(f"Took {where} to mark thousands.")
            return True
        said = f"Took {where} as a decimal point."
        remedy = " If it marks thousands, write the numbers without it."
        table.notes.append(Doubt(said + remedy) if table.separator == ";" else said)
        return False
    if counts:
        return False
    raise table.error(
        f"in {quoted(text[row])} ({table.name(position)}) the comma may mark thousands or "
        "decimals. Write the numbers without thousands marks, and with a decimal point.",
        row,
    )
