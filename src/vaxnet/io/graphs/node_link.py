"""JSON: nodes and links as NetworkX, D3 and Cytoscape write them, or each person's contacts."""

import re
from typing import Any

from vaxnet.errors import quoted
from vaxnet.io.contacts.records import Contacts
from vaxnet.io.graphs.builder import GraphBuilder
from vaxnet.io.source.archives import Source
from vaxnet.io.tables.json_rows import parsed_json

OPENING = re.compile(rb'\s*(\{\s*["}]|\[\s*[{\[\]])')
_ENDS = (("source", "target"), ("from", "to"))


def read_json(source: Source, graph: GraphBuilder) -> Contacts:
    document = parsed_json(source, source.data, None)
    document = {"elements": document} if isinstance(document, list) else document
    directed = document.get("directed") is True
    if isinstance(elements := document.get("elements"), list):  # Cytoscape's flat form.
        others = [each for each in elements if not _is_node(each)]
        document = {"edges": others, "nodes": list(filter(_is_node, elements))}
    for wrapper in ("elements", "graph"):
        if isinstance(inner := document.get(wrapper), dict) and "edges" in inner:
            document = inner
    graph.directed = directed or document.get("directed") is True
    links: Any = document.get("edges", document.get("links"))
    if links is None and "adjacency" in document and isinstance(document["adjacency"], list):
        links = _from_adjacency(source, document)
    only_lists = all(isinstance(each, list) for each in document.values())
    if links is None and "nodes" not in document and only_lists:
        links = [[person, other] for person, others in document.items() for other in others]
        document = {"nodes": list(document)}
    nodes = document.get("nodes", [])
    if not (isinstance(links, list) and isinstance(nodes, list)):
        raise source.error(
            "this JSON has no list of edges or links. Export it as node-link data, or as CSV."
        )
    nodes = [_fields(node, ("id",)) for node in nodes]
    ids = [_id(node.pop("id", node.get("name", place))) for place, node in enumerate(nodes)]
    for person, node in zip(ids, nodes, strict=True):
        graph.node(person, node)
    edges = [_edge(source, _fields(link, ("source", "target", "weight"))) for link in links]
    # D3 names a link's ends by their places in the list of nodes.
    ends = [end for pair, _ in edges for end in pair]
    in_range = all(type(end) is int and 0 <= end < len(ids) for end in ends)
    by_place = in_range and not set(map(_id, ends)) <= set(ids)
    for pair, attributes in edges:
        graph.edge([ids[end] if by_place else _id(end) for end in pair], attributes)
    return graph.contacts()


def _is_node(item: Any) -> bool:
    data = item.get("data") if isinstance(item, dict) else None
    return isinstance(data, dict) and "id" in data and "source" not in data


def _fields(item: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """An object's fields. Cytoscape puts them under "data", and a list gives them in order."""
    if not isinstance(item, dict):
        parts = item if isinstance(item, list) and len(names) > 1 else [item]
        return dict(zip(names, parts, strict=False))
    return dict(item["data"] if isinstance(item.get("data"), dict) else item)


def _id(value: Any) -> str | None:
    return None if value is None else str(value.get("id") if isinstance(value, dict) else value)


def _edge(source: Source, fields: dict[str, Any]) -> tuple[list[Any], dict[str, Any]]:
    for names in _ENDS:
        if all(name in fields for name in names):
            return [fields.pop(name) for name in names], fields
    raise source.error(
        f"the link {quoted(fields)} has no source and target. Export it as node-link data, or as "
        "CSV."
    )


def _from_adjacency(source: Source, document: dict[str, Any]) -> list[Any]:
    """NetworkX's adjacency data. An undirected edge is there twice, and so counts once."""
    try:
        return [
            {"source": node["id"], "target": other.pop("id"), **other}
            for node, others in zip(document["nodes"], document["adjacency"], strict=True)
            for other in others
        ]
    except (KeyError, TypeError, ValueError, AttributeError):
        raise source.error(
            "the adjacency in this JSON does not fit its nodes. Export it again."
        ) from None
