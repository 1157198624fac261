"""The project's own rules: one-way imports, a fixed public surface, examples that can be remade."""

import ast
import subprocess
import sys

from helpers.data import ROOT

import vaxnet

LAYERS = (
    "version defaults spelling errors machine limits runtime cluster linalg model certify solve "
    "dynamics impact io intake audit planning studies api paper report figures cli"
)


def test_imports_point_one_way():
    rank, package, backwards = LAYERS.split().index, ROOT / "src" / "vaxnet", []
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if (
                isinstance(node, ast.ImportFrom)
                and node.module.startswith("vaxnet")
                and own[0] != "_"
            ):
                used = node.module.split(".")[1:2] or [
                    alias.name for alias in node.names if alias.name in LAYERS.split()
                ]
                backwards += [(path.name, layer) for layer in used if rank(layer) > rank(own)]
    assert backwards == []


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
