"""The project's own rules: one-way imports, a fixed public surface, examples that can be remade."""

import ast
import inspect
import subprocess
import sys
import typing

import networkx as nx
import pytest
from helpers.data import ROOT

import vaxnet

PACKAGE = ROOT / "src" / "vaxnet"
LAYERS = [
    "version",
    "defaults",
    "spelling",
    "errors",
    "machine",
    "limits",
    "runtime",
    "cluster",
    "linalg",
    "model",
    "certify",
    "solve",
    "dynamics",
    "impact",
    "io",
    "intake",
    "audit",
    "planning",
    "studies",
    "report",
    "api",
    "paper",
    "figures",
    "front",
    "app",
    "cli",
]


def imports_of(path):
    """The package's own modules that a file imports when it runs, be that late."""
    tree = ast.parse(path.read_text())
    tree.body = [
        node
        for node in tree.body
        if "TYPE_CHECKING" not in ast.dump(getattr(node, "test", ast.Pass()))
    ]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "vaxnet":
            base = PACKAGE.joinpath(*node.module.split(".")[1:])
            places = (base.with_suffix(".py"), *(base / f"{name.name}.py" for name in node.names))
            yield from (place for place in places if place.exists())


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


IMPORTS = {path: set(imports_of(path)) for path in PACKAGE.rglob("[a-z]*.py")}


def test_imports_point_one_way_and_never_in_a_circle():
    rank = {path: LAYERS.index(layer_of(path)) for path in IMPORTS}
    assert [(a.name, b.name) for a in IMPORTS for b in IMPORTS[a] if rank[b] > rank[a]] == []
    assert list(nx.simple_cycles(nx.DiGraph(IMPORTS))) == []


@pytest.mark.parametrize("layer", ["certify", "audit", "report"])
def test_what_checks_or_tells_imports_no_search(layer):
    graph = nx.DiGraph(IMPORTS)
    own = [path for path in IMPORTS if layer_of(path) == layer]
    reached = {layer_of(other) for path in own for other in nx.descendants(graph, path)}
    assert "model" in reached
    assert reached.isdisjoint({"solve", "impact", "planning", "studies"})


def test_editors_see_every_parameter():
    for call in (getattr(vaxnet, name) for name in vaxnet.__all__):
        for variant in (call, *typing.get_overloads(call)) if inspect.isfunction(call) else ():
            parameters = inspect.signature(variant).parameters
            assert list(parameters) == list(inspect.signature(call).parameters)
            assert all(each.kind != each.VAR_KEYWORD for each in parameters.values())


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text()
    for module in (vaxnet, vaxnet.paper, vaxnet.figures):
        for name in module.__all__:
            assert getattr(module, name)
            assert name in manual


def test_the_examples_are_what_their_scripts_make(tmp_path):
    for script in (ROOT / "examples").glob("make_*.py"):
        subprocess.run([sys.executable, script, tmp_path], check=True)
    for path in (ROOT / "examples").glob("*.csv"):
        assert (tmp_path / path.name).read_bytes() == path.read_bytes()
