"""Outbreaks in time: logs in their order, doses that take time, and a horizon."""

import networkx as nx
import numpy as np
import polars as pl
import pytest
from helpers.data import brief, quick_first, rows_of
from helpers.timed_oracles import exact_chances

import vaxnet

pytestmark = brief

DISEASE = {"disease": "sir", "infection_rate": 0.7, "infectious_period": 4}


def random_log(seed, lasting):
    """Four people, and few distinct times, so that many records share one."""
    random = np.random.default_rng(seed)
    pairs = [(0, 1), (1, 2), (2, 3), *(random.permutation(4)[:2].tolist() for _ in range(7))]
    starts = np.append(0, random.integers(0, 6, 9))
    ends = starts + lasting * random.integers(1, 5, 10)
    weights = ends - starts if lasting else random.uniform(0.3, 3, 10)
    return [(*pair, *rest) for pair, *rest in zip(pairs, starts, ends, weights, strict=True)]


def network_of(records, lasting, directed):
    log = pl.DataFrame(records, ["from", "to", "start", "end", "weight"], orient="row")
    return vaxnet.read_network(
        log.drop("weight" if lasting else "end"), directed=directed, time_column="start"
    )


def by_id(simulation):
    return simulation.chance[np.argsort(simulation.ids)]


@pytest.mark.parametrize("seed", quick_first(2, range(2, 10)))
def test_a_log_in_order_matches_its_markov_chain(seed):
    lasting, directed = seed % 2, seed % 4 > 1
    records = random_log(seed, lasting)
    calendar = {"delay": 1.5, "doses_per_day": 0.5, "horizon": 4.5 if seed % 3 == 0 else None}
    problem = vaxnet.Problem(
        network_of(records, lasting, directed), in_order=True, **DISEASE, **calendar
    )
    runs = vaxnet.simulate(problem, [3, 2], first_cases=[0], runs=20_000)
    records += [] if directed else [(i, j, *rest) for j, i, *rest in records]
    for arm, ready in ((runs, {3: 1.5, 2: 3.5}), (runs.baselines["none"], {})):
        exact = exact_chances(4, records, 0.7, 0.25, [0], ready, horizon=calendar["horizon"])
        np.testing.assert_allclose(by_id(arm), exact, atol=0.014)


def test_nobody_passes_it_on_at_the_time_of_their_own_infection():
    log = pl.DataFrame({"time": [0, 0, 1, 1, 2], "from": [*"abbcx"], "to": [*"bzcdy"]})
    problem = vaxnet.Problem(
        log, disease="sir", infection_rate=50, recovery_rate=1e-9, in_order=True
    )
    reached = vaxnet.simulate(problem, first_cases="a", runs=50).chances()
    assert sorted(reached.filter(pl.col("chance") > 0)["id"]) == ["a", "b", "c"]


def test_a_delay_on_fixed_contacts_matches_the_chain():
    graph = nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3)])
    problem = vaxnet.Problem(graph, delay="36h", **DISEASE)
    records = [(j, i, 0, 200, 200) for j, i in graph.to_directed().edges]
    exact = exact_chances(4, records, 0.7, 0.25, [0], {2: 1.5})
    runs = vaxnet.simulate(problem, [2], first_cases=[0], runs=20_000)
    np.testing.assert_allclose(runs.chance, exact, atol=0.014)


def test_a_dose_gates_infectiousness_and_severity_only_once_it_works():
    """One contact, at the rate 1 until a recovery at the rate 1: before day 1 with this chance."""
    early = (1 - np.exp(-2)) / 2
    given = {"disease": "sir", "infection_rate": 1, "recovery_rate": 1, "efficacy": 0, "delay": 1}
    problem = vaxnet.Problem(
        nx.path_graph(2), efficacy_infectiousness=1, efficacy_severity=1, **given
    )
    quiet, mild = (vaxnet.simulate(problem, [k], first_cases=[0], runs=20_000) for k in (0, 1))
    assert (quiet.infections, mild.infections, mild.harm) == pytest.approx(
        (early, 0.5, early), abs=0.012
    )


def test_no_delay_and_a_far_horizon_give_the_very_same_outbreaks():
    graph, given = nx.karate_club_graph(), {"disease": "seir", "r0": 2.4, "efficacy_severity": 0.5}
    timed, plain = (
        vaxnet.Problem(graph, **given, **more) for more in ({"delay": 0, "horizon": 1e6}, {})
    )
    asked = {"budget": 3, "minimize": "harm", "method": "degree", "first_cases": [4]}
    assert vaxnet.plan(timed, **asked).expected_harm == pytest.approx(
        vaxnet.plan(plain, **asked).expected_harm
    )


def test_one_endless_stretch_is_the_fixed_network():
    graph = nx.Graph(nx.karate_club_graph().edges)
    log = pl.DataFrame(
        [(*pair, 0, 10**6) for pair in graph.edges], ["from", "to", "start", "end"], orient="row"
    )
    given = {"disease": "seir", "r0": 2.4, "immune": 0.1}
    ordered, fixed = vaxnet.Problem(log, in_order=True, **given), vaxnet.Problem(graph, **given)
    assert ordered.infection_rate[0] == pytest.approx(fixed.infection_rate[0])
    runs = [
        vaxnet.simulate(each, [0, 33], first_cases=[5], runs=20_000, duration=100)
        for each in (ordered, fixed)
    ]
    np.testing.assert_allclose(*map(by_id, runs), atol=0.02)
    np.testing.assert_allclose(runs[0].mean, runs[1].mean, atol=0.003)


@pytest.mark.parametrize("row", rows_of("../logs/ordered.tsv"))
def test_real_logs_match_their_table(networks, row):
    path = networks.parent / "logs" / row["file"]
    reading = {"time_column": 3} if path.suffix in (".txt", ".tsv") else {}
    path = path if path.exists() else networks / row["file"]
    network = vaxnet.read_network(path, directed=row["directed"] == "yes", **reading)
    rates = {key: float(row[key]) for key in ("infection_rate", "infectious_period")}
    ordered = vaxnet.Problem(network, disease="sir", in_order=True, **rates)
    pooled = vaxnet.Problem(network, like=ordered, in_order=False)
    assert pooled.r_before == pytest.approx(ordered.r_before)
    for problem, key in ((ordered, "in_order"), (pooled, "pooled")):
        runs = vaxnet.simulate(problem, first_cases=row["first_cases"].split(), runs=20_000)
        assert runs.infections == pytest.approx(float(row[key]), abs=4.5 * runs.infections_error)
