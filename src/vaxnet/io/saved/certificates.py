"""A bound's certificate in a saved plan. docs/plan-format.md defines the JSON."""

import base64
from typing import Any

import numpy as np
import polars as pl

from vaxnet.certify.kinds import KINDS
from vaxnet.certify.tolerances import TREE_NUMBERS
from vaxnet.errors import quoted
from vaxnet.io.saved.documents import as_list, number_at, vector_at
from vaxnet.linalg.kernel import Ints
from vaxnet.model.certificate import Certificate, Clusters, Node, Row, Tree
from vaxnet.model.results import plain


def certificate_document(certificate: Certificate) -> dict[str, Any]:
    vectors = {name: getattr(certificate, name) for name in ("vector", "shift", "left")}
    if certificate.block is not None:
        vectors["block"] = certificate.block
    document: dict[str, Any] = {"kind": certificate.kind}
    document |= {name: None if v is None else as_list(pl.Series(v)) for name, v in vectors.items()}
    if clusters := certificate.clusters:
        pairs = zip(clusters.rows, clusters.multipliers.tolist(), strict=True)
        rows = [plain(row._asdict()) | {"multiplier": multiplier} for row, multiplier in pairs]
        document["clusters"] = {"rows": rows, "whole": clusters.whole}
    if tree := certificate.tree:
        parts = [part for node in tree.nodes for part in (node.vector, node.shift)]
        numbers = np.concatenate(parts)
        document["tree"] = {
            "people": tree.people.tolist(),
            "moves": [(node.moves + ord("0")).tobytes().decode() for node in tree.nodes],
            "numbers": base64.b64encode(numbers.astype("<f4").tobytes()).decode(),
        }
    return document


def read_certificate(document: dict[str, Any], size: int) -> Certificate:
    if (kind := KINDS.get(document["kind"])) is None:
        raise ValueError(f"there is no bound called {quoted(document['kind'])}")
    parts: dict[str, Any] = {part: vector_at(document, part, size) for part in kind.parts}
    if clusters := document.get("clusters"):
        rows = []
        for row in clusters["rows"]:
            weights = vector_at(row, "weights", len(row["people"]))
            rows.append(Row(_people(row, size), weights, number_at(row, "need")))
        multipliers = np.array([number_at(row, "multiplier") for row in clusters["rows"]])
        parts["clusters"] = Clusters(rows, multipliers, number_at(clusters, "whole"))
    if tree := document.get("tree"):
        parts["tree"] = Tree(_people(tree, size), _nodes(tree))
    return Certificate(document["kind"], **parts)


def _people(holder: dict[str, Any], size: int) -> Ints:
    if not all(type(place) is int and 0 <= place < size for place in holder["people"]):
        raise ValueError("its proof names someone who is not among its people")
    return np.array(holder["people"], np.int64)


def _nodes(tree: dict[str, Any]) -> list[Node]:
    packed = base64.b64decode(tree["numbers"], validate=True)
    numbers = np.frombuffer(packed, "<f4").astype(np.float32)
    fits = len(numbers) == 2 * sum(map(len, tree["moves"])) <= TREE_NUMBERS
    if not fits or any(moves.strip("0123") for moves in tree["moves"]):
        raise ValueError("the moves and the numbers of its tree do not fit each other")
    nodes, at = [], 0
    for moves in tree["moves"]:
        vector, shift = numbers[at : (at := at + 2 * len(moves))].reshape(2, len(moves))
        nodes.append(Node(vector, shift, np.frombuffer(moves.encode(), np.int8) - ord("0")))
    return nodes
