"""The people in a table's cells: ids in several parts, lists of ids, and words for nobody."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from vaxnet.errors import Doubt, counted, quoted, some
from vaxnet.io.contacts.labels import cleaned, factorised, id_column
from vaxnet.io.contacts.layout import Id, Layout
from vaxnet.io.contacts.numbering import looked_up
from vaxnet.io.tables import vocabulary
from vaxnet.io.tables.table import Table, shape
from vaxnet.linalg.kernel import Ints, Mask
from vaxnet.model.network import Reading
from vaxnet.model.roster import Roster
from vaxnet.spelling import option

_MARKS, _ANY_MARKS = r"\s*[,;|\n]\s*", r"\s+(?:and|&)\s+|[\s,;|/&+]+"
_BRACKETS = r"""^c?[\[({]|[\])}]$|['"]"""
_CODES = r"^(-[1-9]|-9+[89]?|-88+)$"  # As surveys and sensors code "nobody".
_NAMES_TOO = {"na", "nd", "nan", "nil", "null", "none", "unk"}


@dataclass(frozen=True)
class Ends:
    """A record a row of `table`, with each end's place among `people`, or -1 for nobody."""

    table: Table
    people: pl.Series
    sources: Ints
    targets: Ints

    @property
    def roster(self) -> Roster:
        """Integer ids are kept as such too, for a caller's own frame."""
        numbers: Any = self.people if self.people.dtype.is_integer() else None
        return Roster(self.people.cast(pl.String), numbers)

    def sides(self) -> tuple[Mask, Mask]:
        """Who occurs at the first end of a record, and who at the second."""
        seen = np.zeros((2, len(self.people) + 1), np.bool_)
        seen[0, self.sources] = seen[1, self.targets] = True
        return seen[0, :-1], seen[1, :-1]

    def keeping(self, kept: Mask) -> "Ends":
        places = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1).astype(np.int32)
        ends = (self.sources, self.targets)
        sources, targets = (looked_up(places, end % len(places)) for end in ends)
        return Ends(self.table, self.people.filter(kept), sources, targets)


def ends_of(table: Table, layout: Layout, reading: Reading) -> Ends:
    ends = [(source, target) for source in layout.sources for target in layout.targets]
    frames = ([joined(table, end[side]).to_frame("") for end in ends] for side in (0, 1))
    sides = [pl.concat(each, how="vertical_relaxed").to_series() for each in frames]
    if len(ends) > 1:
        table = table.rows(np.tile(np.arange(len(table)), len(ends)))
    numbered = numbered_ends(table, sides, layout.ids)
    if numbered.people.dtype == pl.String and (mark := _list_mark(numbered, layout, reading)):
        frame = pl.DataFrame({"a": sides[0], "b": sides[1]}).cast(pl.String).with_row_index()
        for name in "ab":
            bare = pl.col(name).str.replace_all(_BRACKETS, "")
            parts = bare.str.replace_all(mark, "\0").str.split("\0")
            frame = frame.with_columns(parts).explode(name)
        repeated = table.rows(frame["index"].to_numpy())
        numbered = numbered_ends(repeated, [frame["a"], frame["b"]], [])
    numbered = without_placeholders(numbered, layout, reading)
    if layout.kind == vocabulary.LINE_LIST and reading.missing is None:
        return _without_sources(numbered)
    return numbered


def _without_sources(ends: Ends) -> Ends:
    """Where every case's id has a digit, an infector such as "imported" is no person."""
    worded = ~ends.people.cast(pl.String).str.contains(r"\d").to_numpy()
    if not worded.any() or worded[ends.sides()[1]].any():
        return ends
    named = some(ends.people.filter(worded).to_list())
    ends.table.warn(
        f"Took the infectors {named} to mean nobody. If they are people, give "
        f"{option('missing', 'none')}."
    )
    return ends.keeping(~worded)


def numbered_ends(table: Table, sides: list[pl.Series], positions: list[int]) -> Ends:
    people, (sources, targets) = factorised(table, sides, positions)
    return Ends(table, people, sources, targets)


def joined(table: Table, parts: Id) -> pl.Series:
    """An id that is spread over columns, such as a household and a member, as K-2."""
    if len(parts) == 1:
        return id_column(table, parts[0])
    columns = [cleaned(id_column(table, c)) for c in parts]
    escaped = [*columns[:-1], columns[-1].str.replace_all("-", "--", literal=True)]
    whole = pl.select(pl.concat_str([pl.lit(c) for c in escaped], separator="-")).to_series()
    distinct = columns[-1].drop_nulls().unique()
    nobody = [c for c in distinct if vocabulary.is_placeholder(c) or re.match(_CODES, c)]
    return columns[-1].zip_with(columns[-1].is_in(nobody).fill_null(False), whole)


def _list_mark(ends: Ends, layout: Layout, reading: Reading) -> str | None:
    """The pattern between ids, if cells list several. The parts of "Lee, Ann" are no ids."""
    if (asked := reading.id_separator) is not None:
        return None if asked.casefold() == "none" else rf"\s*{pl.escape_regex(asked)}\s*"
    people, table = ends.people, ends.table
    if len(layout.sources[0]) > 1 or not people.str.contains(_ANY_MARKS).any():
        return None
    first, second = ends.sides()
    for mark in (_MARKS, _ANY_MARKS):
        marked = people.str.contains(mark).to_numpy()
        sample = people.filter(marked).head(500)
        cells = [cell for cell in sample if not vocabulary.is_placeholder(cell)]
        if not cells or np.any(marked & first & second) or marked.all():
            continue
        singles = set(people.filter(~marked).str.replace_all(_BRACKETS, ""))
        coded = {shape(cell) for cell in list(singles)[:500] if re.search(r"\d", cell)}
        bare = (re.sub(_BRACKETS, "", cell) for cell in cells)
        lists = [[part for part in re.split(mark, cell) if part] for cell in bare]
        known = sum(all(p in singles or shape(p) in coded for p in parts) for parts in lists)
        plural = any(table.header and table.header[c].lower().endswith("s") for c in layout.ids)
        long = any(len(parts) > 2 for parts in lists)
        likely = mark == _MARKS and (plural or long or any(set(";|") & set(c) for c in cells))
        said = f"Took cells such as {quoted(cells[0])} as lists of ids."
        if known >= len(cells) / 2 or likely:
            remedy = f" If each is one id, give {option('id_separator', 'none')}."
            table.notes.append(said if known >= len(cells) / 2 else Doubt(said + remedy))
            return mark
        if mark == _MARKS and any(part in singles for parts in lists for part in parts):
            table.warn(
                f"Took {quoted(cells[0])} as one id. If it lists several, give "
                f"{option('id_separator', ',')}"
            )
    return None


def without_placeholders(ends: Ends, layout: Layout, reading: Reading) -> Ends:
    """NA is nobody where it is unlike the other ids, or is never a case. Else it may be a name."""
    people = ends.people
    notes = ends.table.notes
    if reading.missing is not None:
        listed = [] if reading.missing.casefold() == "none" else reading.missing.split(",")
        nobody = people.cast(pl.String).is_in([each.strip() for each in listed])
        return ends.keeping(~nobody.to_numpy())
    if people.dtype.is_integer():
        suspect = (people <= 0).to_numpy()
    else:
        suspect = ~people.str.contains(r"^[^-]?[A-Za-z_ ]*0*[1-9]").to_numpy()
    texts = people.filter(suspect).cast(pl.String)
    is_code = texts.str.contains(rf"(?i)^({vocabulary.PLACEHOLDER})$|{_CODES}").to_numpy()
    if layout.kind == vocabulary.LINE_LIST:
        is_code = is_code | (texts == "0").to_numpy()
    places = np.flatnonzero(suspect)[is_code]
    if len(places) == 0 or texts.str.contains(r"^-\d+$").sum() > max(3, len(people) / 4):
        return ends
    kept = np.ones(len(people), np.bool_)
    first, second = ends.sides()
    kept[places] = False
    others = people.filter(kept).head(500).cast(pl.String)
    coded = len(others) > 2 and bool(others.str.contains(r"\d").all())
    dropped, doubted, named = list[str](), list[str](), list[str]()
    for place, text in zip(places.tolist(), texts.filter(is_code), strict=True):
        once = sum(np.count_nonzero(end == place) for end in (ends.sources, ends.targets)) == 1
        one_sided = first[place] != second[place]
        may_be_name = second[place] and text.lower() in _NAMES_TOO | {"0"}
        if layout.kind == vocabulary.LINE_LIST and may_be_name:
            kept[place] = text == "0" or not coded
        elif text.lower() in _NAMES_TOO and not coded and layout.kind != vocabulary.LINE_LIST:
            kept[place] = once or not one_sided
            (named if kept[place] else doubted).append(text)
        elif text == "0" or (text[0] == "-" and text[-1].isdigit() and not one_sided):
            doubted.append(text)
        dropped += [text] * (not kept[place])
    if dropped:
        rows = sum(
            int(np.isin(end, np.flatnonzero(~kept)).sum()) for end in (ends.sources, ends.targets)
        )
        said = f"Took {some(dropped)} to mean nobody, in {counted(rows, 'cell')}."
        doubt = Doubt(f"{said} If someone has that id, give {option('missing', 'none')}.")
        notes.append(doubt if doubted else said)
    if named:
        notes.append(
            Doubt(
                f"Took {some(named)} as people's names. If so, {option('missing', 'none')} says "
                f"so; if that means nobody, give {option('missing', ','.join(named))}."
            )
        )
    return ends.keeping(kept)


def as_two_kinds(ends: Ends, names: tuple[str, str]) -> Ends:
    """Each end's ids with the name of its kind in front, so that equal numbers are two people."""
    labels = pl.concat([ends.people.cast(pl.String), pl.Series([None], dtype=pl.String)])
    sides = [
        name + labels.gather(end)
        for name, end in zip(names, (ends.sources, ends.targets), strict=True)
    ]
    return numbered_ends(ends.table, sides, [])
