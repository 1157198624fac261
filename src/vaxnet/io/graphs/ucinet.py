"""UCINET's DL files: one matrix, whole or half, or a list of edges or of each node's contacts."""

import re

from vaxnet import limits
from vaxnet.errors import quoted
from vaxnet.io.contacts.records import Contacts
from vaxnet.io.graphs.builder import GraphBuilder
from vaxnet.io.source.archives import Source

OPENING = re.compile(rb"\s*dl[\s,]+(n[rcm]?|format)\s*=?\s*\w", re.I)
_FIELD = re.compile(r'"([^"]*)"|([^\s,]+)')
_SECTION = re.compile(r"((?:row |col(?:umn)? |matrix |level )?labels|data)\s*:", re.I)
_FORMATS = {
    "fm": "fullmatrix", "lh": "lowerhalf", "uh": "upperhalf", "el1": "edgelist1",
    "nl1": "nodelist1",
}  # fmt: skip


def _fields(text: str) -> list[str]:
    return ["".join(field) for field in _FIELD.findall(text)]


def read_dl(source: Source, graph: GraphBuilder) -> Contacts:
    text = source.data.decode()
    head, *parts = _SECTION.split(text)
    sections = {name.lower(): body for name, body in zip(parts[::2], parts[1::2], strict=True)}
    settings = text[: len(text) - len(sections.get("data", ""))].lower()
    count, form = (
        re.search(rf"\b{key}\s*=?\s*({value})\b", settings)
        for key, value in (("n", r"\d{1,12}"), ("format", r"\w+"))
    )
    kind = _FORMATS.get(form[1], form[1]) if form else "fullmatrix"
    several = re.search(r"\bnm\s*=?\s*(?!1\b)\d", head, re.I)
    if not count or "data" not in sections or kind not in _FORMATS.values() or several:
        raise source.error(
            "this UCINET DL file is not one network of N people, as a matrix, an edgelist1 or a "
            "nodelist1. Export it as one of those, or as CSV."
        )
    size = int(count[1])
    embedded = "embedded" in settings
    limits.check_size(size, 0, source.name)
    listed = sections.get("labels", sections.get("row labels", ""))
    labels = _fields(re.sub(r"(?is)labels\s+embedded", "", listed))
    if kind.endswith("1"):
        if not embedded:
            labels = _labelled(source, graph, labels, size)
        for label in labels:
            graph.node(label, {})
        first_line = settings.count("\n") + 1
        _lists(source, graph, sections["data"], first_line, None if embedded else labels, kind)
        if unnamed := max(size - len(graph.places), 0):
            graph.notes.append(
                f"Of the N={size:,} people, {unnamed:,} are never named, and are left out."
            )
    else:
        cells = _fields(sections["data"])
        if embedded:
            labels, cells = cells[:size], cells[size:]
        hollow = bool(re.search(r"diagonal\s*=?\s*absent", settings))
        _matrix(source, graph, cells, size, labels, kind, embedded, hollow)
    return graph.contacts()


def _labelled(source: Source, graph: GraphBuilder, labels: list[str], size: int) -> list[str]:
    if labels and not len(labels) == len(set(labels)) == size:
        raise source.error(f"the DL file does not have {size:,} distinct labels. Mend them, or N.")
    labels = labels or list(map(str, range(1, size + 1)))
    for label in labels:
        graph.node(label, {})
    return labels


def _lists(
    source: Source, graph: GraphBuilder, data: str, first: int, labels: list[str] | None, kind: str
) -> None:
    """Each line is one way, as UCINET takes it."""
    graph.directed = True
    for line, text in enumerate(data.split("\n"), first):
        fields = _fields(text)
        ids, weight = (fields[:2], fields[2:3]) if kind == "edgelist1" else (fields, [])
        if labels is not None:
            for field in ids:
                if not (field.isdecimal() and len(field) < 12 and 1 <= int(field) <= len(labels)):
                    raise source.error(
                        f"{quoted(field)} is not a node from 1 to {len(labels):,}. Mend it, or "
                        "add LABELS EMBEDDED.",
                        line,
                    )
            ids = [labels[int(field) - 1] for field in ids]
        for node in ids:
            graph.node(node, {})
        for other in ids[1:]:
            graph.edge((ids[0], other), {"weight": weight[0]} if weight else {}, None, line)


def _matrix(
    source: Source,
    graph: GraphBuilder,
    cells: list[str],
    size: int,
    labels: list[str],
    kind: str,
    embedded: bool,
    hollow: bool,
) -> None:
    half = kind != "fullmatrix"
    if len(cells) != (size * (size + 1) // 2 if half else size * size) + size * (embedded - hollow):
        raise source.error(
            f"the DL matrix has {len(cells):,} entries, which does not fit N={size:,}. Copy it "
            "again."
        )
    labels = _labelled(source, graph, labels, size)
    stream = iter(cells)
    entries = {}
    for row in range(size):
        if embedded:
            next(stream)
        halves = {"lowerhalf": range(row + 1), "upperhalf": range(row, size)}
        columns = halves.get(kind, range(size))
        for column in columns:
            if not (hollow and column == row) and (cell := next(stream)).strip("0."):
                entries[row, column] = cell
    lopsided = (entries.get((j, i)) != cell for (i, j), cell in entries.items())
    graph.directed = not half and any(lopsided)
    for (i, j), cell in entries.items():
        if half or graph.directed or i <= j:
            graph.edge((labels[i], labels[j]), {"weight": cell})
