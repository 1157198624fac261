"""Several files taken together are the one file that holds all their records."""

import networkx as nx
import numpy as np
import polars as pl
import pytest
from helpers.command import run, run_json
from helpers.data import brief

import vaxnet

pytestmark = brief


@pytest.mark.parametrize("reading", [{}, {"directed": True}, {"unweighted": True}])
def test_a_log_in_parts_is_the_whole(ward, reading):
    log = pl.read_csv(ward[0])
    whole = vaxnet.read_network(log, **reading)
    parts = vaxnet.read_network(log.partition_by("date"), **reading)
    assert (parts.fingerprint, parts.warnings) == (whole.fingerprint, ())
    one, other = (vaxnet.backtest(vaxnet.Problem(n, r0=2), budget=0) for n in (whole, parts))
    assert (one.split, one.r_later) == (other.split, pytest.approx(other.r_later))


def test_the_command_takes_several_and_overwrites_none(saved, tmp_path):
    files = [saved("from,to\na,b\nb,c\n", "1.csv"), saved("from,to\nc,b\nc,d\nd,a\n", "2.csv")]
    plan = run_json("plan", *files, "--r0", 2, "-o", tmp_path / "plan.json")
    assert (plan["people"], plan["contacts"], plan["spectral_radius"]) == (4, 4, pytest.approx(2))
    assert run_json("verify", *files, tmp_path / "plan.json")["lower_bound"] == plan["lower_bound"]
    assert "one of the inputs" in run("plan", *files, "--r0", 2, "-o", files[1], code=2).output
    assert "one matrix" in run("frontier", *files, "--sizes", files[0], code=2).output


def test_node_attributes_are_kept():
    one, other = nx.path_graph(3), nx.path_graph(range(2, 5))
    one.nodes[1]["cost"], other.nodes[3]["cost"] = 0.25, 0.5
    plan = vaxnet.plan(vaxnet.Problem([one, other], r0=2))
    assert (sorted(plan.vaccinated), plan.cost) == ([1, 3], 0.75)


LOG = "time,from,to,minutes\n1,a,b,5\n2,b,c,7\n"


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ("time,from,to,minutes\n3,x,y,5\n4,y,z,5\n", "Check that they write ids alike"),
        ("time,from,to,seconds\n3,a,b,300\n4,b,c,420\n", "Check that they are in one unit"),
        ("time,from,to,minutes\n2,b,c,7\n3,c,a,5\n", "1 record is in more than one of the files"),
        ("time,from,to,minutes\n8,a,b,5\n9,b,c,7\n", "hold the same contacts"),
    ],
)
def test_files_that_may_not_belong_together_get_a_warning(saved, other, words):
    [warning] = vaxnet.read_network([saved(LOG), saved(other, "other.csv")]).warnings
    assert words in warning


def test_unlike_files_are_refused(saved):
    with pytest.raises(vaxnet.InputError, match=r"is weighted and .*other.csv is not"):
        vaxnet.read_network([saved(LOG), saved("from,to\na,b\n", "other.csv")])
    with pytest.raises(vaxnet.InputError, match="is directed and"):
        vaxnet.read_network([np.triu(np.ones((3, 3)), 1), np.ones((3, 3))])
