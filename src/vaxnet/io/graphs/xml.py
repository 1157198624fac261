"""GraphML and GEXF, read as a stream, with line numbers and with no entity expanded."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from vaxnet import limits
from vaxnet.errors import quoted
from vaxnet.io.contacts.records import Contacts
from vaxnet.io.graphs.builder import UNTIMED, GraphBuilder
from vaxnet.io.source.archives import Source

OPENING = re.compile(rb"\s*<(\?xml|!--|!DOCTYPE (?!html)|(\w+:)?(graphml|gexf)\b)", re.I)
_WHEN = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}


@dataclass
class _Element:
    tag: str
    given: dict[str, str]
    line: int
    text: list[str] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)


class _Reader:
    """The two formats differ only in what they call a declaration and a value."""

    def __init__(self, source: Source, graph: GraphBuilder) -> None:
        self.source, self.graph = source, graph
        self.open: list[_Element] = []
        self.names: dict[tuple[str, str], str] = {}
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.one_way: list[bool] = []
        self.graphs = 0
        self.remarks: dict[str, None] = {}
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = lambda text: self.open[-1].text.append(text)
        self.parser.EntityDeclHandler = self.refuse_entity

    def refuse_entity(self, *_: object) -> None:
        raise self.source.error(
            "the XML defines entities, which can expand without limit. Export it without a "
            "DOCTYPE.",
            self.parser.CurrentLineNumber,
        )

    def start(self, name: str, given: dict[str, str]) -> None:
        tag = name.rpartition(":")[2].lower()
        line = self.parser.CurrentLineNumber
        if not self.open and tag not in ("graphml", "gexf"):
            raise self.source.error(
                f"this XML holds {quoted(tag)}, not GraphML or GEXF. Export the network as one of "
                "those.",
                line,
            )
        if len(self.open) >= limits.MAX_NESTING:
            cause = f"elements are nested past the limit of {limits.MAX_NESTING}."
            raise self.source.error(f"{cause} Export a flat graph.", line)
        of_edge = tag == "edge" or (tag == "spell" and self.open[-2:][0].tag == "edge")
        if of_edge and not _WHEN.isdisjoint(given):
            self.remarks[UNTIMED] = None
        if tag == "hyperedge":
            raise self.source.error(
                "a hyperedge is not a contact between two. Export it as pairs.", line
            )
        if tag == "graph":
            self.graphs += len(self.open) == 1
            if self.graphs > 1:
                raise self.source.error(
                    "the file holds a second graph. Export one graph to a file.", line
                )
            usual = given.get("edgedefault", given.get("defaultedgetype"))
            self.one_way.append(usual == "directed")
            self.graph.directed = self.one_way[0]
        self.open.append(_Element(tag, given, line))

    def end(self, _: str) -> None:
        element = self.open.pop()
        tag, given = element.tag, element.given
        if tag == "graph":
            self.one_way.pop()
        elif tag == "default":
            self.open[-1].values["default"] = "".join(element.text).strip()
        elif tag in ("key", "attribute"):
            self.declare(element)
        elif tag in ("data", "attvalue"):
            owner = next((e for e in reversed(self.open) if e.tag in self.defaults), None)
            key = given.get("key", given.get("for", given.get("id", "")))
            if owner and (value := given.get("value", "".join(element.text)).strip()):
                name = self.names.get((owner.tag, key), key)
                if owner.tag == "edge" and name in owner.values and _WHEN & given.keys():
                    value = self.summed(owner.values[name], value)
                owner.values[name] = value
        elif tag in self.defaults and self.one_way:
            inline = {name: given[name] for name in ("label", "weight") if name in given}
            values = self.defaults[tag] | inline | element.values
            if tag == "node":
                self.graph.node(given.get("id"), values, element.line)
            else:
                stated = given.get("directed", given.get("type"))
                one_way = (
                    self.one_way[-1] if stated is None else stated in ("true", "1", "directed")
                )
                ends = (given.get("source"), given.get("target"))
                self.graph.edge(ends, values, one_way, element.line)

    def summed(self, earlier: str, value: str) -> str:
        """An edge's weights in several periods add up, as the records of a log do."""
        try:
            value = repr(float(earlier) + float(value))
        except ValueError:
            return value
        self.remarks["An edge's values in several periods were added up."] = None
        return value

    def declare(self, element: _Element) -> None:
        key = element.given.get("id", "")
        name = element.given.get("attr.name", element.given.get("title", key))
        scope = element.given.get("for", self.open[-1].given.get("class", "all"))
        for kind in self.defaults:
            if scope in (kind, "all"):
                self.names[kind, key] = name
                if element.values.get("default"):
                    self.defaults[kind][name] = element.values["default"]


def read_xml(source: Source, graph: GraphBuilder) -> Contacts:
    reader = _Reader(source, graph)
    try:
        reader.parser.Parse(source.data.lstrip(), True)
    except expat.ExpatError as fault:
        raise source.error(
            f"the XML is truncated or malformed ({expat.ErrorString(fault.code)}). Export it "
            "again.",
            fault.lineno,
        ) from None
    if not reader.graphs:
        raise source.error("the file holds no graph element. Export it again.")
    graph.notes += reader.remarks
    return graph.contacts()
