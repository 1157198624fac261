"""Where the project and the real networks are, and which cases are slow."""

import csv
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PLANS = ROOT / "tests" / "plans"
NETWORKS = Path(os.environ["VAXNET_NETWORKS"]) if os.environ.get("VAXNET_NETWORKS") else None
NO_NETWORKS = "VAXNET_NETWORKS does not name a folder of real networks"

thorough = pytest.mark.thorough
brief = pytest.mark.usefixtures("brief_closing")


def rows_of(relative):
    """A table beside the real networks as slow test cases, or one case that is skipped."""
    if NETWORKS is None or not (NETWORKS / relative).exists():
        return [pytest.param(None, marks=[thorough, pytest.mark.skip(reason=NO_NETWORKS)])]
    with (NETWORKS / relative).open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    return [
        pytest.param(row, id=f"{row['file']}-{place}", marks=thorough)
        for place, row in enumerate(rows)
    ]


def real(relative):
    """A file among the real networks, without which the test is skipped."""
    if NETWORKS is None or not (NETWORKS / relative).exists():
        pytest.skip(NO_NETWORKS)
    return NETWORKS / relative


def quick_first(count, cases):
    """Cases of one test, of which all but the first few are left to the thorough run."""
    cases = [case if isinstance(case, tuple) else (case,) for case in cases]
    return [pytest.param(*case, marks=[thorough] * (k >= count)) for k, case in enumerate(cases)]
