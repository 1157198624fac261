"""Graphviz's DOT language."""

import re
from itertools import pairwise, product

from vaxnet import limits
from vaxnet.errors import quoted
from vaxnet.io.contacts.records import Contacts
from vaxnet.io.graphs.builder import GraphBuilder
from vaxnet.io.source.archives import Source

OPENING = re.compile(
    rb"(?:\s|(?://|#)[^\n]*+|/\*.*?\*/)*+(?:strict\s+)?(?:di)?graph\b\s*+(?:\"[^\"]*+\"|[^\s{]*+)\s*\{",
    re.I | re.S,
)
_TOKEN = re.compile(
    r"""(\s+|//[^\n]*|(?<![^\n])\#[^\n]*|/\*.*?\*/)|("(?:[^"\\]|\\.)*+"|--|->|-?[\w.]+|<(?:[^<>]|<[^<>]*>)*+>|.)""",
    re.S,
)
_END = ""
_BYTES_AN_EDGE = 400
Attributes = dict[str, str]


class _Parser:
    """`members` are the nodes of each named subgraph. A strict graph has one edge for each pair."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.strict = self.directed = False
        self.nodes: dict[str, Attributes] = {}
        self.edges: dict[object, tuple[tuple[str, str], Attributes, int]] = {}
        self.members: dict[str, list[str]] = {}
        self.tokens, line = [], 1
        for match in _TOKEN.finditer(source.data.decode()):
            self.tokens += [(match[2], line)] if match[2] else []
            line += match[0].count("\n")
        self.tokens = [(_END, line), *reversed(self.tokens)]

    @property
    def next(self) -> str:
        return self.tokens[-1][0]

    def take(self, *, name: bool = False) -> str:
        token, line = self.tokens.pop()
        if token == _END or (name and not re.match(r'-?[\w.]|".*"|<.*>', token, re.S)):
            cause = f"{quoted(token)} is out of place in DOT" if token else "the DOT ends too soon"
            raise self.source.error(f"{cause}. Mend it, or export the file again.", line)
        if not (name and token[0] == '"'):
            return token
        parts = [token]
        while self.skips("+"):
            parts.append(self.take())
        return "".join(part[1:-1] for part in parts).replace('\\"', '"').replace("\\\n", "")

    def skips(self, *tokens: str) -> bool:
        return self.next.lower() in tokens and bool(self.take())

    def attributes(self) -> dict[str, str]:
        pairs = {}
        while self.skips("["):
            while not self.skips("]"):
                key = self.take(name=True)
                pairs[key] = self.take(name=True) if self.skips("=") else "true"
                self.skips(",", ";")
        return pairs

    def block(self, inherited: dict[str, Attributes], depth: int) -> list[str]:
        """Statements up to a closing brace, under the defaults for a node and for an edge.

        Returns the nodes that they name.
        """
        if depth > limits.MAX_NESTING:
            raise self.source.error(
                f"braces are nested past the limit of {limits.MAX_NESTING}. Export a flat graph."
            )
        named = []
        defaults = dict(inherited)
        while not self.skips("}"):
            line = self.tokens[-1][1]
            if (kind := self.next.lower()) in defaults and self.take():
                defaults[kind] = defaults[kind] | self.attributes()
            elif self.skips("graph", ";", ","):
                self.attributes()
            elif self.tokens[-2:][0][0] == "=":
                del self.tokens[max(1, len(self.tokens) - 3) :]
            else:
                listed = self.next != "{" and self.next.lower() != "subgraph"
                chain = [self.ends(defaults, depth)]
                while self.skips("--", "->"):
                    chain.append(self.ends(defaults, depth))
                given = self.attributes()
                for one, other in pairwise(chain):
                    self.join(one, other, defaults["edge"], given, line)
                for node in chain[0] if len(chain) == 1 and listed else ():
                    self.nodes[node] |= given
                named += [node for part in chain for node in part]
        return list(dict.fromkeys(named))

    def join(
        self, one: list[str], other: list[str], usual: Attributes, given: Attributes, line: int
    ) -> None:
        if (count := len(one) * len(other)) > 1:
            edges = len(self.edges) + count
            limits.check_memory(edges * _BYTES_AN_EDGE, f"{self.source.name}, line {line:,}")
        for pair in product(one, other):
            key = (pair if self.directed else frozenset(pair)) if self.strict else len(self.edges)
            self.edges.setdefault(key, (pair, dict(usual), line))[1].update(given)

    def ends(self, defaults: dict[str, Attributes], depth: int) -> list[str]:
        """A subgraph, or nodes with commas between them."""
        title = self.take(name=True) if self.skips("subgraph") and self.next != "{" else None
        if title is not None or self.next == "{":
            inside = self.block(defaults, depth + 1) if self.skips("{") else []
            if title is not None:
                inside = self.members[title] = list(
                    dict.fromkeys(self.members.get(title, []) + inside)
                )
            return inside
        nodes: list[str] = []
        while not nodes or (self.skips(",") and self.next not in ("}", ";")):
            nodes.append(self.take(name=True))
            self.nodes.setdefault(nodes[-1], dict(defaults["node"]))
            while self.skips(":"):  # A port.
                self.take(name=True)
        return nodes


def read_dot(source: Source, graph: GraphBuilder) -> Contacts:
    parser = _Parser(source)
    parser.strict = parser.skips("strict")
    graph.directed = parser.directed = parser.take().lower() == "digraph"
    while parser.take() != "{":
        pass
    parser.block({"node": {}, "edge": {}}, 0)
    if parser.next != _END:
        line = parser.tokens[-1][1]
        raise source.error("there is more after the graph. Export one graph to a file.", line)
    for pair, attributes, line in parser.edges.values():
        graph.edge(
            pair, attributes, False if attributes.get("dir") in ("both", "none") else None, line
        )
    for node, attributes in parser.nodes.items():
        graph.node(node, attributes)
    return graph.contacts(label="name")
