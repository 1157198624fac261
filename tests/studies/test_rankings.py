"""A user's own order of people, beside the methods and the rules."""

import networkx as nx
import numpy as np
import pytest
from helpers.command import run, run_json
from helpers.data import PLANS, brief
from helpers.oracles import radius

import vaxnet
from vaxnet.dynamics import estimates

pytestmark = brief

KARATE = nx.Graph(nx.karate_club_graph().edges)
BETWEEN = sorted(KARATE, key=nx.betweenness_centrality(KARATE).get, reverse=True)


def test_it_goes_down_the_list_until_the_target_is_met():
    problem = vaxnet.Problem(KARATE, r0=2.4, status={BETWEEN[5]: "ineligible"})
    result = vaxnet.compare(problem, ranking={"between": BETWEEN, "short": BETWEEN[:2]})
    listed = [person for person in BETWEEN if person != BETWEEN[5]]
    links = nx.to_numpy_array(KARATE, range(34))
    left = (1 - 0.8 * np.isin(range(34), listed[:count]) for count in range(34))
    needed = next(
        k for k, y in enumerate(left) if 2.4 * radius(y[:, None] * links) <= radius(links)
    )
    assert result.plans["between"].vaccinated == tuple(listed[:needed])
    assert "its whole list of 2 leaves R at" in result.skipped["short"]
    scarce = vaxnet.compare(problem, budget=4, ranking=[BETWEEN, BETWEEN[:2]]).plans
    assert [scarce[name].vaccinated for name in ("ranking", "ranking (3)")] == [
        (*listed[:4],),
        (*listed[:2],),
    ]


@pytest.mark.parametrize("asked", [{"budget": 3, "minimize": "infections"}, {"target_risk": 0.1}])
def test_it_stands_among_the_rules(asked, monkeypatch):
    monkeypatch.setattr(estimates, "_RISK_WORK", 20_000)
    monkeypatch.setattr(estimates.Sampler, "work", 50_000)
    problem = vaxnet.Problem(KARATE, disease="sir", r0=2.4)
    result = vaxnet.compare(problem, ranking=BETWEEN[::-1], **asked)
    worst = result.plans["ranking"].vaccinated
    assert worst == tuple(BETWEEN[::-1][: len(worst)])
    assert max(result.methods, key=lambda row: row.excess).method == "ranking"


def test_files_are_named_after_themselves(saved, tmp_path):
    ids = vaxnet.read_network(PLANS / "contacts.csv").ids
    plain = saved("\n".join((*ids, "nobody")), "degree.txt")
    ranked = saved(
        "id,rank\n" + "".join(f"{p},{len(ids) - k}\n" for k, p in enumerate(ids)), "$_$.csv"
    )
    scored = saved("id,score\n" + "".join(f"{p},{k % 3}\n" for k, p in enumerate(ids)), "s.csv")
    asked = ("compare", PLANS / "contacts.csv", "--r0", 2)
    files = [word for path in (plain, ranked, scored) for word in ("--ranking", path)]
    result = run_json(*asked, *files, "-o", tmp_path / "all.svg")
    rows = {row["method"]: row for row in result["methods"][-3:]}
    assert list(rows) == ["degree (2)", "$_$", "s"]
    backwards = vaxnet.compare(vaxnet.Problem(asked[1], r0=2), ranking=ids[::-1]).methods[-1]
    assert rows["$_$"]["r_after"] == backwards.r_after != rows["s"]["r_after"]
    assert "'nobody'" in result["warnings"][-2]
    assert "taken in their order, and not by their numbers" in result["warnings"][-1]
    twice = saved(f"{ids[0]}\n{ids[1]}\n{ids[0]}\n", "twice.txt")
    assert "line 3: the id" in run(*asked, "--ranking", twice, code=2).output
