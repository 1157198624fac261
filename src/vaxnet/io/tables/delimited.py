"""Delimited text. Polars reads the stretches that are regular, and the csv module the rest."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
import polars as pl

from vaxnet.errors import counted, quoted
from vaxnet.io.source.archives import Source
from vaxnet.io.tables.grid import HEAD_ROWS, Row
from vaxnet.io.tables.table import Table, compact, frame_of, is_number, words
from vaxnet.io.tables.vocabulary import names_contacts
from vaxnet.linalg.kernel import Ints

_CHUNK = 1 << 24
WHOLE_LINES = "\x1f"  # As a separator, one that text does not hold.
_LONE_HEADERS = {(name,) for name in ("id", "name", "source", "target", "from", "to")}
_MARKERS = ("#", "%", "//")
_ALWAYS_COMMENT = re.compile(
    r"\s*(([#%]+|//)(\s|$)|[#%]{2}|```|sep=.$|\|?( *:?-{3,}:? *\|)+[-: ]*$)"
)
_SEPARATORS = "\t;|,"  # In order of preference: a later one often occurs within a cell.
_NETWORKX_DATA = re.compile(
    rb"""([ \t,;|])"?\{(?:[^}\n]*'weight': (?:np\.\w+\()?([^,})\n]+))?[^}\n]*\}"?$""", re.M
)


class Delimited:
    """A `Grid` over UTF-8 text."""

    unit = "line"
    names: list[str] | None = None  # Of the columns, where the format implies them.

    def __init__(self, source: Source, separator: str | None = None) -> None:
        data = source.data
        if match := _NETWORKX_DATA.search(data[:2000]):
            mark = match[1]
            weighted = b"'weight':" in data
            data = _NETWORKX_DATA.sub(lambda each: (mark + (each[2] or b"1")) * weighted, data)
            separator = separator or mark.decode()
            self.names = ["source", "target", "weight"][: 2 + weighted]
        self.source = source
        self.name = source.name
        self.data = data
        lines = list(islice(self._lines(0), 3 * HEAD_ROWS))
        plain = [line for line in lines if line.strip() and not _ALWAYS_COMMENT.match(line)]
        sample = [line for line in plain if not line.lstrip().startswith(_MARKERS)] or plain
        told = re.fullmatch(r"sep=(.)\n?", lines[0]) if lines else None
        self.separator = separator or (told[1] if told else _separator(sample[:HEAD_ROWS]))
        rows = [_split(line, self.separator) for line in sample[:HEAD_ROWS]]
        self.width = Counter(map(len, reversed(rows))).most_common(1)[0][0] if rows else 0
        # A line such as "#12,#15" is data where ids are words, or where others start like it.
        cells = [cell for line in plain[:HEAD_ROWS] for cell in _split(line, self.separator)[1:]]
        self.marked_ids = any(cell.startswith(_MARKERS) for cell in cells)
        self.marked_ids |= sum(not is_number(row[0]) for row in rows if row) > len(rows) / 2 > 0.5
        self.comments: list[Row] = []
        self.lookalikes: set[int] = set()  # Lines skipped as comments that could have been rows.
        self.head = list(islice(self._rows(self._lines(0), 1, self.comments), HEAD_ROWS))
        self.comments = [row for row in self.comments if self.head and row.line < self.head[0].line]
        if self.names and not any(names_contacts(row.cells) for row in self.head[:1]):
            self.comments.append(Row(0, self.names))

    def _lines(self, offset: int) -> Iterator[str]:
        while offset < len(self.data):
            end = self.data.find(b"\n", offset) + 1 or len(self.data)
            yield self.data[offset:end].decode()
            offset = end

    def _is_comment(self, line: str) -> bool:
        if _ALWAYS_COMMENT.match(line):
            return True
        if not line.lstrip().startswith(_MARKERS):
            return False
        return not (self.marked_ids and len(_split(line, self.separator)) == self.width)

    def _rows(self, lines: Iterable[str], first_line: int, comments: list[Row]) -> Iterator[Row]:
        """Rows that are not empty, each with the line on which it starts."""
        started: list[int] = []

        def feed() -> Iterator[str]:
            for number, line in enumerate(lines, first_line):
                if not started and self._is_comment(line):
                    comments.append(Row(number, _split(line.lstrip("#%/ \t"), self.separator)))
                    cells = comments[-1].cells
                    attached = not _ALWAYS_COMMENT.match(line)
                    if attached and len(cells) == self.width and any(map(is_number, cells)):
                        self.lookalikes.add(number)
                    continue
                started.append(number)
                yield _evened(line) if self.separator == " " else line

        try:
            for cells in csv.reader(
                feed(), delimiter=self.separator, skipinitialspace=True, strict=True
            ):
                row = Row(started[0], [cell.strip() for cell in cells])
                started.clear()
                if any(row.cells):
                    yield row
        except csv.Error:
            raise self.source.error(
                "a quotation mark is not closed, or a field is too long. Close it; within quotes "
                'write "" for ".',
                started[0],
            ) from None

    def body(self, start: int, width: int, notes: list[str]) -> Table:
        frames = [frame_of([], width)]
        numbers: list[Ints] = [np.empty(0, np.int32)]
        short: list[tuple[int, int]] = []
        chunks = self._chunks(self.head[start].line) if start < len(self.head) else ()
        for chunk, line, count in chunks:
            frame = self._read_regular(chunk, width, count)
            if frame is None:
                frame, lines = self._read_irregular(chunk, width, line, short)
            else:
                lines = np.arange(line, line + count, dtype=np.int32)
                if all(frame.null_count().row(0)):
                    kept = frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
                    frame = frame.filter(kept)
                    lines = lines[kept.to_numpy()]
            frames.append(frame)
            numbers.append(lines)
        if self.lookalikes:
            notes.append(
                f"Skipped {counted(len(self.lookalikes), 'row')} marked as a comment, from line "
                f"{min(self.lookalikes):,}. Put an id that begins with # in quotes."
            )
        comments = tuple(" ".join(row.cells) for row in self.comments)
        cells = pl.concat(frames, how="vertical_relaxed")
        layout = (self.unit, self.separator, comments, tuple(short))
        return Table(self.name, cells, np.concatenate(numbers), None, *layout, notes)

    def _chunks(self, line: int) -> Iterator[tuple[bytes, int, int]]:
        """Whole rows from this line on, each stretch with its first line and its count of lines."""
        data = self.data
        offset = 0
        for _ in range(line - 1):
            offset = data.index(b"\n", offset) + 1
        has_quotes = b'"' in data
        while offset < len(data):
            end = data.find(b"\n", offset + _CHUNK) + 1 or len(data)
            quotes = data.count(b'"', offset, end) if has_quotes else 0
            for _ in range(1000):  # A stray quote may never close.
                if quotes % 2 == 0 or end == len(data):
                    break
                end, earlier = data.find(b"\n", end) + 1 or len(data), end
                quotes += data.count(b'"', earlier, end)
            chunk = data[offset:end]
            count = int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == 10)) + (chunk[-1] != 10)
            yield chunk, line, count
            offset = end
            line = line + count

    def _read_regular(self, chunk: bytes, width: int, count: int) -> pl.DataFrame | None:
        """The stretch as one row a line, or None if it needs the csv module's care."""
        spaced = self.separator == " "
        separator = self.separator.encode()
        marks = [mark for mark in (b"#", b"%", b"//", b"`", b"|") if mark[:1] in chunk]
        lead = rb"[ \t]" if spaced else rb"(?!)"
        any_mark = b"|".join(map(re.escape, marks))
        if marks and re.search(rb"(?m)(^ *|%b)(%b)" % (lead, any_mark), chunk):
            return None
        if b'"' in chunk and (separator + b' "' in chunk or (spaced and b"\t" in chunk)):
            return None
        if spaced:
            chunk = chunk.replace(b"\t", b" ")
        frame = _parse(chunk, self.separator, width)
        if spaced and b'"' not in chunk and (frame is None or any(frame.null_count().row(0))):
            while b"  " in chunk:  # Columns aligned with runs of spaces.
                chunk = chunk.replace(b"  ", b" ")
            chunk = chunk.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")
            frame = _parse(chunk, " ", width)
        if frame is None or frame.height != count:
            return None
        if any(frame.null_count().row(0)):
            filled = frame.select(pl.any_horizontal(pl.all().is_not_null()).sum()).item()
            between = chunk.count(separator)
            if b'"' in chunk:
                within = pl.all().str.count_matches(self.separator, literal=True).sum()
                between -= sum(frame.select(within).row(0))
            complete = between in ((width - 1) * count, (width - 1) * filled)
            if not complete or (
                spaced and any(frame.null_count().row(0)[c] != count - filled for c in range(width))
            ):
                return None
        if b'"' in chunk or (not spaced and b" " in chunk) or not chunk.isascii():
            frame = frame.select(pl.all().str.strip_chars().replace("", None))
        return compact(frame)

    def _read_irregular(
        self, chunk: bytes, width: int, line: int, short: list[tuple[int, int]]
    ) -> tuple[pl.DataFrame, Ints]:
        rows = list(self._rows((text + "\n" for text in chunk.decode().split("\n")), line, []))
        for row in rows:
            if len(row.cells) < width:
                short.append((row.line, len(row.cells)))
            elif any(row.cells[width:]):
                raise self.source.error(
                    f"{quoted(self.separator.join(row.cells))} has {len(row.cells)} fields where "
                    f"the table has {width}. Put quotes around a cell that holds the separator, "
                    "or mend the row.",
                    row.line,
                )
        lines = np.array([row.line for row in rows], np.int32)
        return frame_of([row.cells for row in rows], width), lines


def _parse(chunk: bytes, separator: str, width: int) -> pl.DataFrame | None:
    schema = {str(place): pl.String for place in range(width)}
    try:
        return pl.read_csv(
            chunk, has_header=False, separator=separator, schema=schema, truncate_ragged_lines=False
        )
    except pl.exceptions.PolarsError:
        return None


def _evened(line: str) -> str:
    """A line of a space-separated file, without tabs, outer spaces or a trailing comment."""
    line = line.replace("\t", " ").strip()
    return line.split(" # ")[0].rstrip() if '"' not in line else line


def _split(line: str, separator: str) -> list[str]:
    line = _evened(line) if separator == " " else line
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator) if cell or separator != " "]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _separator(lines: list[str]) -> str:
    """The mark that cuts the most lines into the same number of fields, or else spaces."""
    if lines and words(lines[0]) in _LONE_HEADERS:
        return WHOLE_LINES
    best, most = " ", 0
    for separator in (mark for mark in _SEPARATORS if any(mark in line for line in lines)):
        rows = [_split(line, separator) for line in lines]
        cut = [len(row) for row in rows if len(row) > 1]
        later = rows[len(rows) // 2 :]
        if not cut or (len(cut) < 0.5 * len(rows) and any(len(row) < 2 for row in later)):
            continue
        # "1 2 0,5" has a decimal comma, and a list of numbers may mix tabs with spaces.
        if separator in ",\t" and any(_several_numbers(row[0]) for row in rows if row):
            continue
        if (agreeing := Counter(cut).most_common(1)[0][1]) > 1.25 * most:
            best, most = separator, agreeing
    return best


def _several_numbers(cell: str) -> bool:
    parts = cell.split(" ")
    grouped = re.fullmatch(r"\d{1,4}( \d{3,4}){2,}", cell)  # An id such as a telephone number.
    return len(parts) > 1 and not grouped and all(part.isdecimal() for part in parts if part)
