"""Every example in the docs runs, and every link and named test exists."""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys

import networkx as nx
import polars as pl
import pytest
from helpers.data import ROOT, thorough

import vaxnet
from vaxnet.cli.commands import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SET_UP = ("make ", "pip ")  # CI runs these itself.


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [block for block in found if not block.startswith(SET_UP)]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python|r)")], ids=lambda page: page.name
)
@thorough
def test_examples_run_and_print_what_is_shown(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = {
        **os.environ,
        "PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"],
    }
    printed = ""
    for language, program in (("sh", "bash -e"), ("python", "python"), ("r", "Rscript")):
        if not (script := "\n".join(blocks(page, language))):
            continue
        if language == "r":
            has_json = ["Rscript", "-e", "library(jsonlite)"]
            if not shutil.which("Rscript") or subprocess.run(has_json).returncode:
                pytest.skip("R with jsonlite is not installed")
        (tmp_path / "script").write_text(script)
        done = subprocess.run(
            [*program.split(), "script"],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        printed += done.stdout
    for shown in blocks(page, "text"):
        assert shown in printed


def test_links_and_named_tests_exist():
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("*.py"))
    for page in PAGES:
        for link in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), (page.name, link)
        for name in re.findall(r"`(test_\w+)`", page.read_text()):
            assert f"def {name}(" in tests


def test_files_that_the_manual_names_exist():
    for page in PAGES:
        for name in re.findall(r"`(\w+/[\w/]*\.py|[\w/]+/)`", page.read_text()):
            assert any((base / name).exists() for base in (ROOT, ROOT / "src" / "vaxnet")), name


def test_every_option_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    for command in app.list_commands(None):
        for option in app.get_command(None, command).params:
            assert option.required or any(f"`{name}" in manual for name in option.opts), option.opts


CALLS = [
    call
    for module in (vaxnet, vaxnet.paper, vaxnet.figures)
    for call in (getattr(module, name) for name in module.__all__)
    if inspect.isfunction(call) or call is vaxnet.Problem
]


@pytest.mark.parametrize("call", CALLS, ids=lambda call: f"{call.__module__}.{call.__name__}")
def test_a_public_call_documents_its_parameters_and_its_example_runs(call, tmp_path, monkeypatch):
    listed = re.findall(r"^    (\w+(?:, \w+)*):", inspect.getdoc(call), re.MULTILINE)
    assert set(", ".join(listed).split(", ")) == set(inspect.signature(call).parameters)
    monkeypatch.chdir(tmp_path)
    names = {"vaxnet": vaxnet, "nx": nx, "pl": pl}
    example = doctest.DocTestParser().get_doctest(call.__doc__, names, call.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert failed == 0 < tried
