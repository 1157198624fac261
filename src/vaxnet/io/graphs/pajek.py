"""Pajek networks: any number of sections of arcs, edges, lists or matrices."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from vaxnet import limits
from vaxnet.errors import quoted
from vaxnet.io.contacts.labels import tidied
from vaxnet.io.contacts.records import Contacts
from vaxnet.io.graphs.builder import UNTIMED, GraphBuilder
from vaxnet.io.source.archives import Source
from vaxnet.io.tables.table import is_number
from vaxnet.model.roster import Roster, numbers_as_labels

OPENING = re.compile(rb"(?:\s|[%#][^\n]*+)*+\*(?:network|vertices)\b", re.I)
_FIELD = re.compile(r"""\"([^"]*)"|'([^']*)'(?!\S)|(\S+)""")
_TIMES = re.compile(r"\s\[[\d\s,*-]*\]\s*$")  # When a vertex or a link is present.
_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


def read_pajek(source: Source, graph: GraphBuilder) -> Contacts:
    size, section, row, offset = -1, "", 0, 0
    labels: dict[int, str] = {}
    timed = False

    def vertex(field: str, line: int) -> int:
        if not (field.isdecimal() and len(field) < 12 and 1 <= int(field) <= size):
            raise source.error(
                f"{quoted(field)} is not a vertex from 1 to {size:,}. Mend it or the *Vertices "
                "line.",
                line,
            )
        return int(field) - 1

    for line, text in enumerate(source.data.decode().split("\n"), 1):
        text, count = _TIMES.subn("", text) if "[" in text else (text, 0)
        timed = timed or bool(count)
        fields = list(map("".join, _FIELD.findall(text)))
        if not fields or text.lstrip().startswith(("%", "#")):
            continue
        if text.lstrip().startswith("*"):
            section = fields[0].lower()
            row = 0
            if section in ("*partition", "*vector", "*permutation", "*cluster"):
                graph.notes.append(f"Left out the {section} and what follows, from line {line:,}.")
                break
            if section == "*vertices":
                counts = all(field.isdecimal() and len(field) < 30 for field in fields[1:3])
                if size >= 0 or len(fields) < 2 or not counts:
                    cause = "expected one *Vertices line with a count. Keep one network to a file."
                    raise source.error(cause, line)
                size = int(fields[1])
                offset = int(fields[2]) if len(fields) > 2 else 0
                limits.check_size(size, 0, f"{source.name}, line {line:,}")
            elif section != "*network" and (section not in _LINKS or size < 0):
                raise source.error(
                    f"did not expect {quoted(fields[0])}. Start with *Vertices, then *Arcs or "
                    "*Edges.",
                    line,
                )
        elif section == "*vertices":
            labels[vertex(fields[0], line)] = (fields[1:] or fields)[0]
        elif section == "*matrix":
            if len(fields) != size - offset or row >= (offset or size):
                raise source.error(
                    f"the matrix does not fit {size:,} vertices. Put each row on one line.", line
                )
            for column, cell in enumerate(fields, offset):
                if cell.strip("0."):
                    graph.edge((row, column), {"weight": cell}, not offset, line)
            row += 1
        elif section.endswith("list"):
            for field in fields[1:]:
                graph.edge(
                    (vertex(fields[0], line), vertex(field, line)), {}, section == "*arcslist", line
                )
        elif section in _LINKS and len(fields) >= 2:
            styled = len(fields) == 2 or (len(fields) > 3 and not is_number(fields[2]))
            ends = (vertex(fields[0], line), vertex(fields[1], line))
            graph.edge(ends, {} if styled else {"weight": fields[2]}, section == "*arcs", line)
        else:
            cause = f"{quoted(text.strip())} does not name two vertices."
            raise source.error(f"{cause} Complete it or delete it.", line)
    if size < 0:
        raise source.error("there is no *Vertices line. Export the file again.")
    if timed:
        graph.notes.append(UNTIMED)
    numbered = np.array(list(graph.places), np.int32)
    graph.places = {str(key): place for key, place in graph.places.items()}
    contacts = graph.contacts()
    roster, attributes = _people(size, labels, graph.notes)
    sources, targets = numbered[contacts.sources], numbered[contacts.targets]
    return replace(contacts, roster=roster, attributes=attributes, sources=sources, targets=targets)


def _people(
    size: int, labels: dict[int, str], notes: list[str]
) -> tuple[Roster, pl.DataFrame | None]:
    numbers = numbers_as_labels(size)
    if not labels:
        return Roster(numbers), None
    names = tidied(numbers.clone().scatter(list(labels), list(labels.values())))
    if names.n_unique() == size:
        return Roster(names), None
    notes.append("Not every vertex has a label of its own, so people go by their numbers.")
    return Roster(numbers), names.to_frame("label")
