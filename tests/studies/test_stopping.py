"""A study that runs beside other work ends when that work is given up."""

from concurrent.futures import CancelledError

import networkx as nx
import pytest

import vaxnet
from vaxnet.intake.problem import scenario_of
from vaxnet.studies import dossier


def test_a_report_that_is_given_up_stops_its_frontier(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    problem = vaxnet.Problem(nx.karate_club_graph(), r0=2)
    plan = vaxnet.plan(problem)
    begun = []
    monkeypatch.setattr(dossier, "meanwhile", begun.append)
    monkeypatch.setattr(dossier, "_simulated", interrupted)
    with pytest.raises(KeyboardInterrupt):
        dossier.people_dossier(scenario_of(problem), plan, seed=0)
    (frontier,) = begun
    with pytest.raises(CancelledError):
        frontier()
