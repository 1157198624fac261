"""Writing files whole or not at all, and tables in which users' text stays text."""

import os
import secrets
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from vaxnet.errors import InputError, printable
from vaxnet.io.source.files import PathLike, is_protected
from vaxnet.limits import MAX_SHEET_ROWS

TABLE_SUFFIXES = (".csv", ".xlsx", ".parquet")
FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
PAGE_SUFFIXES = (".html", ".htm")
unfinished: set[Path] = set()  # For an interrupt handler to remove.

_FORMULA = r"^('*\s*[=+\-@]|'*[\t\r])"
_PLAIN_NUMBER = r"^-\d+(\.\d+)?([eE][-+]?\d+)?$"
_EXCEL_ROWS = MAX_SHEET_ROWS - 1
_EXCEL_TEXT = 32_767
_EXCEL_DIGITS = 10**15  # From here on a spreadsheet rounds a number.
_EXCEL_OPTIONS = {"constant_memory": True, "nan_inf_to_errors": True}


def check_output(
    path: PathLike, suffixes: Collection[str], inputs: Iterable[PathLike | None] = ()
) -> str:
    """The path's suffix, once it is known that the file can be written and is not an input."""
    target = Path(path)
    name = printable(os.fspath(path))
    present = [given for given in inputs if given is not None and os.path.exists(given)]
    if is_protected(path) or (os.path.exists(target) and any(map(target.samefile, present))):
        raise InputError(
            f"{name}: this is one of the inputs, and will not be overwritten. Choose another name."
        )
    if target.suffix.lower() not in suffixes:
        remedy = f"End it in {', '.join(suffixes)}."
        raise InputError(f"{name}: the name does not say which format to write. {remedy}")
    if os.path.isdir(target) or not os.path.isdir(target.parent):
        cause = "this is a folder" if os.path.isdir(target) else "its folder does not exist"
        raise InputError(f"{name}: {cause}. Name a file in an existing folder.")
    return target.suffix.lower()


@contextmanager
def atomically(path: PathLike) -> Iterator[Path]:
    """A temporary path beside the target, which takes its place only once it is complete."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".vaxnet-{secrets.token_hex(6)}.part")
    unfinished.add(temporary)
    try:
        temporary.touch(exist_ok=False)
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as fault:
        cause = fault.strerror or printable(str(fault))
        raise InputError(
            f"{printable(os.fspath(path))}: cannot be written ({cause}). Check the folder's space "
            "and permissions."
        ) from None
    finally:
        unfinished.discard(temporary)
        if os.path.lexists(temporary):
            temporary.unlink()


@contextmanager
def _scratch() -> Iterator[str]:
    """A folder for a library's own temporary files, which an interrupt removes too."""
    with tempfile.TemporaryDirectory(prefix="vaxnet-", ignore_cleanup_errors=True) as folder:
        unfinished.add(Path(folder))
        try:
            yield folder
        finally:
            unfinished.discard(Path(folder))


def write_table(table: pl.DataFrame, path: PathLike) -> None:
    suffix = check_output(path, TABLE_SUFFIXES)
    with atomically(path) as temporary:
        if suffix == ".parquet":
            table.write_parquet(temporary)
        elif suffix == ".xlsx":
            _write_excel(table, temporary, printable(os.fspath(path)))
        else:
            for_spreadsheets(table).write_csv(temporary)


def for_spreadsheets(table: pl.DataFrame) -> pl.DataFrame:
    """The table as CSV should hold it."""
    safe = table.with_columns(_defused(column) for column in table if column.dtype == pl.String)
    safe.columns = _defused(pl.Series(table.columns)).to_list()
    return safe


def _defused(text: pl.Series) -> pl.Series:
    """An apostrophe before whatever a spreadsheet would run as a formula."""
    risky = text.str.contains(_FORMULA) & ~text.str.contains(_PLAIN_NUMBER)
    if not risky.any():
        return text
    return ("'" + text).zip_with(risky.fill_null(False), text).rename(text.name)


def restored(text: pl.Series) -> pl.Series:
    """The inverse of the apostrophe that `write_table` adds in CSV."""
    guarded = text.str.starts_with("'") & text.str.contains(_FORMULA)
    return text.str.slice(1).zip_with(guarded.fill_null(False), text)


def _write_excel(table: pl.DataFrame, path: Path, name: str) -> None:
    import xlsxwriter

    too_long = any((c.str.len_chars() > _EXCEL_TEXT).any() for c in table if c.dtype == pl.String)
    if table.height > _EXCEL_ROWS or too_long:
        raise InputError(
            f"{name}: a sheet holds {_EXCEL_ROWS:,} rows and {_EXCEL_TEXT:,} letters a cell, and "
            "this table is larger. Write .csv or .parquet."
        )
    try:
        with (
            _scratch() as folder,
            xlsxwriter.Workbook(path, {**_EXCEL_OPTIONS, "tmpdir": folder}) as book,
        ):
            sheet = book.add_worksheet()
            bold = book.add_format({"bold": True})
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, table.width - 1, 16)
            for column, title in enumerate(table.columns):
                sheet.write_string(0, column, title, bold)
            for row, cells in enumerate(table.iter_rows(), 1):
                for column, cell in enumerate(cells):
                    if isinstance(cell, int) and abs(cell) >= _EXCEL_DIGITS:
                        cell = str(cell)
                    if cell is not None:
                        write = sheet.write_string if isinstance(cell, str) else sheet.write_number
                        write(row, column, cell)
    except xlsxwriter.exceptions.FileCreateError as fault:
        raise OSError(str(fault)) from None
