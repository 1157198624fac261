"""The cells of Excel and OpenDocument workbooks, as text.

A cell that holds anything must not come back empty, because an empty cell takes a default.
fastexcel blanks errors such as #N/A, so its input is mended first, and .xls goes to xlrd.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import partial
from typing import Any

import polars as pl

from vaxnet import limits
from vaxnet.errors import printable
from vaxnet.io.source.archives import Source, expand, reading_archive
from vaxnet.io.tables.table import UNCALCULATED

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FAR_COLUMN = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{2,3})\d')
_FAR_ROW = re.compile(rb'<(?:\w+:)?(?:row|c) [^>]*?r="[A-Z]*(\d{5,})"')
_FORMULA_CELL = re.compile(
    rb"<((?:\w+:)?)c\b([^<>]*)(?<!/)>\s*<\1f\b(?:[^<>]*/>|[^<>]*>[^<]*</\1f>)\s*"
    rb"(?:<\1v\s*/>|<\1v>([^<]*)</\1v>)?\s*</\1c>"
)
_DECIMAL = rb"(-?\d{1,30}(?:\.\d{1,30})?(?:[eE][-+]?\d{1,2})?)"
_NUMBER_CELL = re.compile(
    rb'(<(?:\w+:)?c\b[^<>]*? s="(\d+)"[^<>/]*)(>(?:<(?:\w+:)?f\b[^<>]*>(?:[^<]*</(?:\w+:)?f>)?)?'
    rb"<(?:\w+:)?v>)" + _DECIMAL + rb"(?=<)"
)
_ODS_PERCENT = re.compile(rb'office:value-type="percentage" office:value="' + _DECIMAL + b'"')
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?![\w-])([^<>]*)>")
_ODS_REPEAT = re.compile(rb'-repeated="(\d{1,30})"')
_ODS_CELL = re.compile(
    rb'<table:table-cell\b[^<>]*(?:value-type="error"|office:time-value=)[^<>]*(?<!/)>'
)


def is_workbook(source: Source) -> bool:
    """Any other zip has been unpacked by now."""
    return source.data.startswith((b"PK\x03\x04", _OLD_EXCEL))


class _Zipped:
    """An .xlsx or .ods file."""

    def __init__(self, source: Source) -> None:
        import fastexcel

        self.source = source
        data = _mended(source)
        with _reading(source):
            self.book = fastexcel.read_excel(data)
        self.titles: list[str] = self.book.sheet_names

    def is_visible(self, position: int) -> bool:
        with _reading(self.source):
            return self.book.load_sheet(position, n_rows=0).visible == "visible"

    def columns(self, position: int) -> list[pl.Series]:
        """The reader rounds a number that it turns into text, so each is read twice."""
        with _reading(self.source):
            sheet = partial(self.book.load_sheet, position, header_row=None, skip_rows=0)
            as_text, as_numbers = sheet(dtypes="string"), sheet(dtypes="float")
            texts, numbers = as_text.to_polars(), as_numbers.to_polars()
        # Empty columns on the left are put back, so that column B is at position 2.
        margin = min((column.absolute_index for column in as_text.selected_columns), default=0)
        columns = [pl.Series(dtype=pl.String).clear(texts.height)] * margin
        for text, number in zip(texts.cast(pl.String), numbers, strict=True):
            rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
            columns.append(number.cast(pl.String).zip_with(rounded, text))
        return columns


class _OldExcel:
    """An .xls file."""

    def __init__(self, source: Source) -> None:
        import xlrd

        self.source = source
        with _reading(source):
            self.book = xlrd.open_workbook(
                file_contents=source.data, logfile=io.StringIO(), formatting_info=True
            )
        self.titles: list[str] = self.book.sheet_names()

    def is_visible(self, position: int) -> bool:
        return not self.book.sheet_by_index(position).visibility

    def columns(self, position: int) -> list[pl.Series]:
        with _reading(self.source):
            sheet = self.book.sheet_by_index(position)
            columns = map(sheet.col, range(sheet.ncols))
            return [pl.Series(list(map(self._text, cells)), dtype=pl.String) for cells in columns]

    def _text(self, cell: Any) -> str:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, self.book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "true" if cell.value else "false"
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            style = self.book.format_map.get(self.book.xf_list[cell.xf_index].format_key)
            if style and _is_percentage(style.format_str):
                return _percent(repr(cell.value))
            return repr(cell.value).removesuffix(".0")
        return str(cell.value)


Workbook = _Zipped | _OldExcel


def open_workbook(source: Source) -> Workbook:
    return _OldExcel(source) if source.data.startswith(_OLD_EXCEL) else _Zipped(source)


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    """Around a reader's calls only. On a damaged file, xlrd raises whatever it runs into."""
    try:
        yield
    except (Exception, pl.exceptions.PanicException) as fault:
        cause = printable((str(fault) or type(fault).__name__).splitlines()[0])
        said = f"the workbook cannot be read ({cause}). Save it again, without a password."
        raise source.error(said) from None


def _mended(source: Source) -> bytes:
    """The workbook within the limits, with text in each cell that the reader would leave blank."""
    raw = io.BytesIO(source.data)
    parts = {}
    with reading_archive(source):
        archive = zipfile.ZipFile(raw)
        total = 0
        for member in archive.infolist():
            parts[member.filename] = part = expand(source, archive.open(member), raw, before=total)
            total += len(part)
    if "xl/workbook.bin" in parts:  # The reader skips some kinds of cell in these without a word.
        raise source.error("a binary workbook (.xlsb) cannot be read safely. Save it as .xlsx.")
    stale = re.search(rb'fullCalcOnLoad="(1|true)"', parts.get("xl/workbook.xml", b"")) is not None
    mended = dict(parts)
    percentages = _percent_styles(parts.get("xl/styles.xml", b""))
    for name, part in parts.items():
        if name.startswith("xl/worksheets/"):
            _check_extent(source, *_excel_extent(part))
            mended[name] = _excel_percentages(_excel_faults_as_text(part, stale), percentages)
        elif name == "content.xml":
            _check_extent(source, *_ods_extent(part))
            mended[name] = _ODS_PERCENT.sub(_ods_percentage, _ODS_CELL.sub(_as_shown, part))
    if mended == parts:
        return source.data
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for name, part in mended.items():
            copy.writestr(name, part)
    return packed.getvalue()


def _excel_faults_as_text(xml: bytes, stale: bool) -> bytes:
    """A program that writes formulas stores no value for them or, in a `stale` workbook, a 0."""

    def marked(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, value = cell.groups()
        unknown = stale if value == b"0" else not value and b' t="str"' not in attributes
        if not unknown:
            return cell[0]
        opening = prefix + b"c" + re.sub(rb' t="\w+"', b"", attributes)
        mark = UNCALCULATED.encode()
        return b'<%b t="str"><%bv>%b</%bv></%bc>' % (opening, prefix, mark, prefix, prefix)

    if b"<f" in xml or b":f" in xml:
        xml = _FORMULA_CELL.sub(marked, xml)
    return re.sub(rb'(<[^<>]*) t="e"', rb'\1 t="str"', xml) if b' t="e"' in xml else xml


def _is_percentage(code: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", code)


def _percent(value: str) -> str:
    """A share as the percentage that its cell shows, so that it is not divided again."""
    return f"{Decimal(value).scaleb(2):f}%"


def _percent_styles(xml: bytes) -> set[bytes]:
    formats = {b"9", b"10"}
    for tag in re.findall(rb"<(?:\w+:)?numFmt [^<>]*>", xml):
        number, code = (
            re.search(name + rb'="([^"]*)"', tag) for name in (b"numFmtId", b"formatCode")
        )
        form = code[1].replace(b"&quot;", b'"').decode(errors="replace") if code else ""
        if number and form and _is_percentage(form):
            formats.add(number[1])
    of_cells = xml.partition(b"cellXfs")[2].partition(b"cellXfs")[0]
    styles = re.findall(rb"<(?:\w+:)?xf\b([^<>]*)>", of_cells)
    marks = [b'numFmtId="%b"' % each for each in formats]
    return {b"%d" % place for place, style in enumerate(styles) if any(m in style for m in marks)}


def _excel_percentages(xml: bytes, styles: set[bytes]) -> bytes:
    def shown(cell: re.Match[bytes]) -> bytes:
        opening, style, between, value = cell.groups()
        if style not in styles or re.search(rb' t="(?!n")', opening):
            return cell[0]
        as_text = opening.replace(b' t="n"', b"") + b' t="str"'
        return as_text + between + _percent(value.decode()).encode()

    return _NUMBER_CELL.sub(shown, xml) if styles else xml


def _ods_percentage(cell: re.Match[bytes]) -> bytes:
    text = _percent(cell[1].decode()).encode()
    return b'office:value-type="string" office:string-value="%b"' % text


def _as_shown(opening: re.Match[bytes]) -> bytes:
    """An OpenDocument cell without its typed value, so that the text that it shows is read."""
    bare = re.sub(rb'\soffice:(?:value-type|(?:\w+-)?value)="[^"]*"', b"", opening[0])
    return bare[:-1] + b' office:value-type="string">'


def _excel_extent(xml: bytes) -> tuple[int, int]:
    columns = 26
    for letters in set(_FAR_COLUMN.findall(xml)):
        column = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
        columns = max(columns, column)
    return max(map(int, _FAR_ROW.findall(xml)), default=1), columns


def _ods_extent(xml: bytes) -> tuple[int, int]:
    """The last row and column with a value in any sheet. One tag may stand for many repeats."""
    rows = columns = row = column = 0
    for tag in _ODS_TAG.finditer(xml):
        repeats = int(match[1]) if (match := _ODS_REPEAT.search(tag[2])) else 1
        if tag[1] == b"table":
            row = 0
        elif tag[1] == b"table-row":
            row = row + repeats
            column = 0
        else:
            column += repeats
            if b"value" in tag[2]:
                rows, columns = max(rows, row), max(columns, column)
    return rows, columns


def _check_extent(source: Source, rows: int, columns: int) -> None:
    """The reader fills the whole rectangle, so one cell in a far corner would exhaust memory."""
    if rows * columns > limits.MAX_SHEET_CELLS or rows > limits.MAX_SHEET_ROWS:
        raise source.error(
            f"a sheet spans {rows:,} rows by {columns:,} columns, past the limits of "
            f"{limits.MAX_SHEET_ROWS:,} rows and {limits.MAX_SHEET_CELLS:,} cells. Delete the "
            "stray cells, or save the table as CSV."
        )
