"""Text in which a line or a block is a person and their contacts: adjacency lists, SIF, LGL."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

from vaxnet.errors import Doubt, quoted
from vaxnet.io.contacts.records import Contacts
from vaxnet.io.graphs.builder import GraphBuilder
from vaxnet.io.source.archives import Source
from vaxnet.io.tables.table import is_moment, is_text, shape
from vaxnet.io.tables.vocabulary import is_placeholder, names_contacts
from vaxnet.spelling import option

_LINES = 100  # Looked at to tell the format.
_BLOCK = re.compile(r"#\s*(\S+)\s*")
_NEIGHBOUR = re.compile(r"(\S+)(?:\s+([-+.\deE]+))?\s*")
_WITH_DATA = re.compile(r"(\S+) \{(?:.*'weight': (?:np\.\w+\()?([^,})]+))?.*\}\s*")


def _head(start: bytes) -> list[str]:
    lines = start.decode(errors="ignore").split("\n", _LINES)[:_LINES]
    return [line for line in lines if line.strip()]


def _rows(lines: list[str], *, padded: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Fields are parted by tabs, commas or semicolons if there are any, and else by spaces."""
    sample = "".join(line for line in lines[:_LINES] if line[:1] not in "#%")
    mark = re.compile(next((f"{mark}|:\\s" for mark in "\t;," if mark in sample), r":?\s+"))
    for number, line in enumerate(lines, 1):
        fields = [field.strip().strip('"') for field in mark.split(line.strip().removesuffix(":"))]
        if any(fields) and line.lstrip()[:1] not in "#%":
            yield number, [field for field in fields if field or padded]


@lru_cache(1)
def _opening(start: bytes) -> tuple[list[list[str]], Counter[int]]:
    """The first rows, and how many have each length when empty fields are counted."""
    rows = [row for _, row in _rows(_head(start), padded=True)]
    return [[field for field in row if field] for row in rows], Counter(map(len, rows))


def is_adjacency_list(start: bytes) -> bool:
    """Lines of unlike lengths, each begun by another person, and nothing on them but such ids."""
    rows, lengths = _opening(start)
    repeated = len({row[0] for row in rows}) < len(rows)
    if len(rows) < 3 or len(lengths) < 2 or repeated or names_contacts(rows[0]):
        return False
    rest = [field for row in rows for field in row[1:]]
    ragged = max(lengths) > 2 and (len(lengths) > 2 or max(lengths.values()) < 0.8 * len(rows))
    shapes, firsts = {shape(row[0]) for row in rows[1:]}, {row[0] for row in rows}
    alike = all(shape(field) in shapes and not is_moment(field) for field in rest)
    unrepeated = all(len(set(row)) >= len(row) - 1 for row in rows)  # A matrix repeats its entries.
    return ragged and alike and unrepeated and bool(firsts & set(rest))


def read_adjacency_list(source: Source, graph: GraphBuilder) -> Contacts:
    rows = list(_rows(source.data.decode().split("\n")))
    for line, (person, *others) in rows[bool(graph.reading.header) :]:
        graph.node(person, {})
        for other in (other for other in others if not is_placeholder(other)):
            graph.node(other, {})
            graph.edge((person, other), {}, None, line)
    said = "Read as an adjacency list: each line is a person, and then their contacts."
    heads = {row[0] for _, row in rows}
    sure = graph.reading.kind or {other for _, row in rows for other in row} <= heads
    advice = f"If so, {option('kind', 'adjacency-list')} says so; if it is a table, give"
    graph.notes.append(said if sure else Doubt(f"{said} {advice} {option('kind', 'pairs')}."))
    return graph.contacts()


def is_sif(start: bytes) -> bool:
    """A person, a kind of link that is nobody's id, and people. With one a line, it is a table."""
    rows, lengths = _opening(start)
    links = {row[1] for row in rows if len(row) > 2}
    firsts, rest = {row[0] for row in rows}, {field for row in rows for field in row[2:]}
    single_words = all(is_text(link) and " " not in link for link in links)
    plain = len(lengths) > 1 and 2 not in lengths and single_words
    few = 0 < len(links) <= max(1, len(rows) / 4) and not links & (firsts | rest)
    alike = set(map(shape, rest)) == set(map(shape, firsts))
    return plain and few and bool(firsts & rest) and alike


def read_sif(source: Source, graph: GraphBuilder) -> Contacts:
    for line, row in _rows(source.data.decode().split("\n")):
        if len(row) == 2:
            raise source.error(
                "a line of SIF needs a person, a kind of link and a person. Complete it.", line
            )
        for person in (row[0], *row[2:]):
            graph.node(person, {})
        for other in row[2:]:
            graph.edge((row[0], other), {}, None, line)
    graph.notes.append("Read as Cytoscape's SIF. Every kind of link counts as a contact.")
    return graph.contacts()


def is_lgl(start: bytes) -> bool:
    """Blocks headed "# person", where a heading is an id and no mere comment."""
    lines = _head(start)
    heads = {match[1] for line in lines if (match := _BLOCK.fullmatch(line))}
    rest = [_NEIGHBOUR.fullmatch(line) for line in lines if line[0] != "#"]
    if not (lines and _BLOCK.fullmatch(lines[0]) and rest and all(rest[:-1])):
        return False
    named = {match[1] for match in rest if match}
    alike = len(heads) > 1 and set(map(shape, heads)) <= set(map(shape, named))
    return bool(heads & named) or alike


def is_multiline(start: bytes) -> bool:
    """NetworkX's multiline adjacency list: a person and a count, and then a line a contact."""
    lines = [line for line in _head(start) if line[0] != "#"]
    return bool(lines and _NEIGHBOUR.fullmatch(lines[0])) and any(map(_WITH_DATA.fullmatch, lines))


def read_blocks(source: Source, graph: GraphBuilder) -> Contacts:
    lgl = is_lgl(source.data[: 1 << 16])
    person = None
    heading, neighbour = (_BLOCK, _NEIGHBOUR) if lgl else (_NEIGHBOUR, _WITH_DATA)
    for line, text in enumerate(source.data.decode().split("\n"), 1):
        if not text.strip() or (text[0] == "#" and not lgl):
            continue
        if match := heading.fullmatch(text):
            graph.node(person := match[1], {})
        elif match := neighbour.fullmatch(text):
            graph.node(match[1], {})
            graph.edge((person, match[1]), {"weight": match[2]}, None, line)
        else:
            raise source.error(
                f"{quoted(text)} is not one contact with a weight. Mend it or delete it.", line
            )
    graph.notes.append(
        f"Read as {'LGL' if lgl else 'an adjacency list'}: each block is a person and their "
        "contacts."
    )
    return graph.contacts()


def is_triangle(start: bytes) -> bool:
    """The lower half of a matrix with no labels: each line is one longer, and ends in a 0."""
    rows = _opening(start)[0]
    steps = all(len(row) == k and not row[-1].strip("0.") for k, row in enumerate(rows[:100], 1))
    return len(rows) > 2 and steps


def read_triangle(source: Source, graph: GraphBuilder) -> Contacts:
    for person, (line, row) in enumerate(_rows(source.data.decode().split("\n")), 1):
        if len(row) != person:
            raise source.error(
                f"row {person:,} of the half matrix has {len(row):,} entries. Mend it.", line
            )
        graph.node(str(person), {})
        for other, cell in enumerate(row, 1):
            if cell.strip("0."):
                graph.edge((str(person), str(other)), {"weight": cell}, None, line)
    graph.notes.append("Read as the lower half of a matrix, with people numbered from 1.")
    return graph.contacts()
