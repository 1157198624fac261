"""GML, with repeated edges and with or without labels."""

import html
import re
from collections.abc import Iterator
from typing import Any

from vaxnet import limits
from vaxnet.errors import quoted
from vaxnet.io.contacts.records import Contacts
from vaxnet.io.graphs.builder import GraphBuilder
from vaxnet.io.source.archives import Source

OPENING = re.compile(
    rb'(?:\s|#[^\n]*+|(?:creator|version|comment)\s+(?:"[^"]*+"|\S++))*+graph\s*\[', re.I
)
_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|\n|[\[\]]|[^\s\[\]]+')


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] not in "#\n":
            yield token, line
        line += token.count("\n")


def read_gml(source: Source, graph: GraphBuilder) -> Contacts:
    lists: list[tuple[str, int, dict[str, Any]]] = [("", 0, {})]
    key, line, graphs = None, 1, 0
    for token, line in _tokens(source.data.decode()):
        if key is None and token == "]" and len(lists) > 1:
            name, opened, values = lists.pop()
            if name == "graph":
                graph.directed = values.get("directed") == "1"
            elif len(lists) == 2 and name == "node":
                graph.node(values.pop("id", None), values, opened)
            elif len(lists) == 2 and name == "edge":
                ends = (values.pop("source", None), values.pop("target", None))
                graph.edge(ends, values, None, opened)
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token == "]":
            raise source.error(
                f"{quoted(token)} is out of place in GML. Mend it, or export the file again.", line
            )
        elif token == "[":
            graphs += len(lists) == 1 and key.lower() == "graph"
            if graphs > 1:
                raise source.error(
                    "the file holds a second graph. Export one graph to a file.", line
                )
            if len(lists) > limits.MAX_NESTING:
                raise source.error(
                    f"brackets are nested past the limit of {limits.MAX_NESTING}. Export a flat "
                    "graph.",
                    line,
                )
            lists.append((key.lower(), line, {}))
            key = None
        else:
            lists[-1][2].setdefault(key, html.unescape(token[1:-1]) if token[0] == '"' else token)
            key = None
    if len(lists) > 1:
        cause = "the GML ends before its brackets close, so it is truncated."
        raise source.error(f"{cause} Copy or export it again.", line)
    return graph.contacts(label="label")
