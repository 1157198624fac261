import os
import shutil

import pytest
from helpers.data import NETWORKS, NO_NETWORKS, ROOT
from hypothesis import HealthCheck, settings

from vaxnet.dynamics import introductions
from vaxnet.solve.settings import SETTINGS

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever needs real networks, a browser or a cluster is slow."""
    for item in items:
        if {"networks", "browser", "dask"} & set(item.fixturenames):
            item.add_marker(pytest.mark.thorough)


@pytest.fixture
def brief_closing(monkeypatch):
    """For a test that is not about gaps, which then get a twentieth of their usual work.

    A report's frontier gets fewer points too.
    """
    monkeypatch.setattr(SETTINGS, "report_points", 3)
    monkeypatch.setattr(SETTINGS, "closing_work", SETTINGS.closing_work / 20)


@pytest.fixture(autouse=True)
def few_introductions(request, monkeypatch):
    """The risk beside each SIR plan gets a tenth of its runs, but where its figures are tested."""
    if "brief_closing" in request.fixturenames and "introductions" not in request.module.__name__:
        monkeypatch.setattr(introductions, "_RUNS", 4_000)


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


@pytest.fixture(scope="module")
def browser():
    path = (
        os.environ.get("VAXNET_BROWSER")
        or shutil.which("chromium")
        or shutil.which("google-chrome")
    )
    if path is None:
        pytest.skip("Chromium is not on PATH, and VAXNET_BROWSER does not name it")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)
