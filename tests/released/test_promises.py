"""What has been released keeps working: programs, names, flags, JSON keys and saved plans."""

import hashlib
import json
import lzma
import runpy
from pathlib import Path

import pytest
from surface import PLANS, surface

import vaxnet

HERE = Path(__file__).parent


@pytest.mark.parametrize("program", sorted(HERE.glob("program_*.py")), ids=lambda path: path.name)
def test_a_program_written_against_a_release_runs(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(program)
    assert vaxnet.read_plan("plan.json").status == "optimal"


def test_no_released_name_parameter_flag_or_key_is_gone():
    present = set(surface())
    for frozen in HERE.glob("surface-*.txt"):
        assert [line for line in frozen.read_text().splitlines() if line not in present] == []


def test_the_frozen_plans_are_never_rewritten():
    recorded = dict(line.split()[::-1] for line in (PLANS / "SHA256SUMS").read_text().splitlines())
    files = [path for path in PLANS.iterdir() if path.name != "SHA256SUMS"]
    assert {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files} == recorded


@pytest.mark.parametrize("path", sorted(PLANS.glob("v*.json*")), ids=lambda path: path.name)
def test_plans_of_every_released_format_open_whole_and_verify(path, tmp_path):
    """The files in plans/ are never rewritten: they stand for plans that users have saved."""
    stored = path.read_bytes()
    document = json.loads(lzma.decompress(stored) if path.suffix == ".xz" else stored)
    verdict = vaxnet.verify(
        path.with_name(document.get("individual", document).get("source", "matrix.csv")), path
    )
    if document["status"] == "unreachable":
        assert verdict.faults == (f"R is {document['r_after']:g}, above the target of 1.",)
    else:
        assert verdict.faults == ()
        said = ["the bound's" in note for note in verdict.notes]
        bound = document["certificates"].get("bound") or {}
        assert said == [True] * bool(bound.keys() & {"clusters", "probes"})
        assert verdict.lower_bound == pytest.approx(document["lower_bound"])
    vaxnet.write(vaxnet.read_plan(path), tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text())
    for plan in (again, document):
        plan.get("individual", {}).pop("vaxnet_version", None)
    for key in document.keys() - {"vaxnet_version", "reading"}:
        assert again[key] == document[key], key
    assert document["reading"].items() <= again["reading"].items()
