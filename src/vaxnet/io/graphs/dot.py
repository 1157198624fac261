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


class _Parser:
    def __init__(self, source: Source, graph: GraphBuilder) -> None:
        self.source, self.graph = source, graph
        self.nodes: dict[str, dict[str, str]] = {}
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
        if token == _END or (name and len(token) < 3 and not token[-1].isalnum() and token != '""'):
            cause = f"{quoted(token)} is out of place in DOT" if token else "the DOT ends too soon"
            raise self.source.error(f"{cause}. Mend it, or export the file again.", line)
        return token[1:-1].replace('\\"', '"') if token[0] == '"' and name else token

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

    def block(self, defaults: dict[str, str], depth: int) -> list[str]:
        """Statements up to a closing brace. Returns the nodes that they name."""
        if depth > limits.MAX_NESTING:
            raise self.source.error(
                f"braces are nested past the limit of {limits.MAX_NESTING}. Export a flat graph."
            )
        named = []
        defaults = dict(defaults)
        while not self.skips("}"):
            line = self.tokens[-1][1]
            if self.skips("edge"):
                defaults |= self.attributes()
            elif self.skips("graph", "node", ";", ","):
                self.attributes()
            elif self.tokens[-2:][0][0] == "=":
                del self.tokens[max(1, len(self.tokens) - 3) :]
            else:
                chain = [self.ends(defaults, depth)]
                while self.skips("--", "->"):
                    chain.append(self.ends(defaults, depth))
                given = self.attributes()
                for one, other in pairwise(chain):
                    for pair in product(one, other):
                        two_way = (defaults | given).get("dir") in ("both", "none")
                        self.graph.edge(pair, defaults | given, False if two_way else None, line)
                for node in chain[0] if len(chain) == 1 else ():
                    self.nodes[node] |= given
                named += [node for part in chain for node in part]
        return list(dict.fromkeys(named))

    def ends(self, defaults: dict[str, str], depth: int) -> list[str]:
        if self.skips("subgraph") and self.next != "{":
            self.take(name=True)
        if self.skips("{"):
            return self.block(defaults, depth + 1)
        self.nodes.setdefault(node := self.take(name=True), {})
        while self.skips(":"):  # A port.
            self.take(name=True)
        return [node]


def read_dot(source: Source, graph: GraphBuilder) -> Contacts:
    parser = _Parser(source, graph)
    parser.skips("strict")
    graph.directed = parser.take().lower() == "digraph"
    while parser.take() != "{":
        pass
    parser.block({}, 0)
    if parser.next != _END:
        line = parser.tokens[-1][1]
        raise source.error("there is more after the graph. Export one graph to a file.", line)
    for node, attributes in parser.nodes.items():
        graph.node(node, attributes)
    return graph.contacts(label="name")
