import csv
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from vaxnet.solve.settings import SETTINGS

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
NETWORKS = Path(os.environ["VAXNET_NETWORKS"]) if os.environ.get("VAXNET_NETWORKS") else None
NO_NETWORKS = "VAXNET_NETWORKS does not name a folder of real networks"


thorough = pytest.mark.skipif(
    not os.environ.get("VAXNET_THOROUGH"), reason="slow: set VAXNET_THOROUGH"
)


def rows_of(relative, every=1):
    """A table beside the real networks as test cases, or one case that is skipped.

    Of a table whose rows are slow, only a `thorough` run takes more than one row in `every`.
    """
    if NETWORKS is None or not (NETWORKS / relative).exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason=NO_NETWORKS))]
    with (NETWORKS / relative).open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    return [
        pytest.param(row, id=f"{row['file']}-{place}", marks=[thorough] if place % every else [])
        for place, row in enumerate(rows)
    ]


@pytest.fixture(autouse=True)
def brief_closing(monkeypatch, request):
    """A gap gets a twentieth of its usual seconds, except in tests that ask for `full_effort`."""
    if "full_effort" not in request.fixturenames:
        monkeypatch.setattr(SETTINGS, "closing_work", SETTINGS.closing_work / 20)


@pytest.fixture
def full_effort():
    """See `brief_closing`."""


@pytest.fixture
def networks():
    if NETWORKS is None or not NETWORKS.is_dir():
        pytest.skip(NO_NETWORKS)
    return NETWORKS


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file and give its path."""

    def save(content, name="contacts.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def ward():
    """The synthetic ward's contact and people files."""
    return ROOT / "examples" / "ward_contacts.csv", ROOT / "examples" / "ward_people.csv"


@pytest.fixture
def country():
    """The synthetic country's matrix and sizes."""
    return ROOT / "examples" / "country_contacts.csv", ROOT / "examples" / "country_people.csv"
