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
from vaxnet.model.certificate import Certificate, Clusters, Node, Probe, Probes, Row, Tree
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
    if certificate.scarcity is not None:
        document["scarcity"] = certificate.scarcity.tolist()
    if probes := certificate.probes:
        document["probes"] = {
            "each": [plain(p._asdict()) for p in probes.probes],
            "whole": probes.whole,
        }
    return document


def read_certificate(document: dict[str, Any], size: int, units: int) -> Certificate:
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
    if (scarcity := document.get("scarcity")) is not None:
        parts["scarcity"] = vector_at(document, "scarcity", len(scarcity))
    if probes := document.get("probes"):
        each = [_probe(probe, size, units) for probe in probes["each"]]
        parts["probes"] = Probes(each, number_at(probes, "whole"))
    return Certificate(document["kind"], **parts)


def _probe(probe: dict[str, Any], size: int, units: int) -> Probe:
    directed = bool(probe["left"])
    choice = vector_at(probe, "choice", units * directed)
    if np.any(choice.clip(0, 100).round() != choice):
        raise ValueError("a probe's choice is out of range")
    vectors = (vector_at(probe, "right", size), vector_at(probe, "left", size * directed))
    return Probe(*vectors, choice.astype(np.int64))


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
