"""Graph formats and other libraries' objects."""

import io
import uuid

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers.oracles import pairs
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import sparse

import vaxnet

WRITERS = [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek]


def read(text, **options):
    return vaxnet.read_network(io.StringIO(text), **options)


def sample(kind=nx.Graph):
    graph = kind()
    graph.add_weighted_edges_from([("Ann Lee", "Bo", 1.5), ("Bo", "Zoë", 2.0)])
    graph.add_node("alone")
    return graph


def written(write, graph):
    buffer = io.BytesIO()
    write(graph, buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_what_networkx_writes(write, kind):
    network = vaxnet.read_network(io.BytesIO(written(write, sample(kind))))
    assert pairs(network) == {("Ann Lee", "Bo"): 1.5, ("Bo", "Zoë"): 2}
    assert (network.people, network.directed) == (4, kind is nx.DiGraph)


GRAPHML = (
    '<graphml><key id="w" for="edge" attr.name="weight"><default>4</default></key><graph '
    'edgedefault="undirected">{}</graph></graphml>'
)


@pytest.mark.parametrize(
    ("text", "expected", "people", "directed"),
    [
        (
            "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] edge [ source 2 "
            "target 1 ] ]",
            {("1", "2"): 1},
            2,
            False,
        ),
        (
            'graph [ directed 1 node [ id 1 label "x" source "s" ] node [ id 2 label "x" ] edge '
            "[ source 1 target 2 value 2 ] edge [ source 1 target 2 value 3 ] ]",
            {("1", "2"): 5},
            2,
            True,
        ),
        ("*Vertices 4\n*Edges\n1 2\n", {("1", "2"): 1}, 4, False),
        (
            '*Vertices 3\n*Arcs :1 "a"\n1 2 2\n*Arcs :2 "b"\n3 2 5\n',
            {("1", "2"): 2, ("3", "2"): 5},
            3,
            True,
        ),
        (
            '*Vertices 2\n1 "a b" 0.1 0.2\n2 c\n*Arcs\n*Edges\n1 2 0.5 c Blue\n',
            {("a b", "c"): 0.5},
            2,
            False,
        ),
        (
            "*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n",
            {("1", "2"): 1, ("2", "3"): 1, ("3", "2"): 1},
            3,
            True,
        ),
        ("*vertices 3\n*edgeslist\n1 2 3\n", {("1", "2"): 1, ("1", "3"): 1}, 3, False),
        ("*Vertices 2\n*Matrix\n0 3\n0 0\n", {("1", "2"): 3}, 2, True),
        (
            GRAPHML.format(
                '<edge source="a" target="b"/><edge source="b" target="c"><data key="w">'
                "2</data></edge>"
            ),
            {("a", "b"): 4, ("b", "c"): 2},
            3,
            False,
        ),
        (
            "%MatrixMarket matrix coordinate pattern symmetric\n% note\n4 4 1\n2 1\n",
            {("1", "2"): 1},
            4,
            False,
        ),
        ("%%MatrixMarket matrix array real general\n2 2\n0\n0\n3\n0\n", {("1", "2"): 3}, 2, True),
    ],
)
def test_small_graph_files_have_their_right_values(text, expected, people, directed):
    network = read(text)
    assert (pairs(network), network.people, network.directed) == (expected, people, directed)


@pytest.mark.parametrize("symmetric", [False, True])
def test_matrix_market_from_scipy(symmetric):
    dense = np.triu(np.random.default_rng(0).random((6, 6)), 1)
    dense, buffer = dense + symmetric * dense.T, io.BytesIO()
    scipy_io.mmwrite(buffer, sparse.coo_array(dense))
    network = vaxnet.read_network(io.BytesIO(buffer.getvalue()))
    assert network.directed != symmetric
    np.testing.assert_allclose(network.to_scipy().toarray(), dense)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            '<?xml version="1.0"?>\n<!DOCTYPE g [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>'
            "<graphml>&b;</graphml>",
            "line 2.*entities",
        ),
        ("<graphml>" + "<a>" * 200, "nested past"),
        ("graph [ " + "a [ " * 200, "nested past"),
        ("*Vertices 1000000000\n", "line 1.*past the limit"),
        (
            "%%MatrixMarket matrix coordinate pattern general\n1000000000 1000000000 1\n1 2\n",
            "line 2.*past the limit",
        ),
        (
            "%%MatrixMarket matrix coordinate pattern general\n9 9 90000\n1 2\n",
            "more than the file holds",
        ),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 -3\n", "line 3: the weight"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 5 3\n", "line 3: the index"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3.*not a vertex"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1", "line 3.*truncated"),
        (GRAPHML.format("\n<node id='a'>")[:-12], "line 2.*truncated"),
        (
            GRAPHML.format('\n<edge source="a" target="b"><data key="w">NaN</data></edge>'),
            "line 2.*'NaN'",
        ),
        ('<?xml version="1.0"?><svg/>', "not GraphML or GEXF"),
    ],
)
def test_bad_graph_files_get_the_line_and_the_cause(text, words):
    with pytest.raises(vaxnet.InputError, match=words):
        read(text)


@settings(max_examples=300)
@given(
    st.sampled_from(WRITERS),
    st.integers(0, 2000),
    st.sampled_from([b"", b'"', b"[", b"]", b"\n", b"*", b"9", b"<"]),
    st.integers(0, 12),
)
def test_a_damaged_graph_file_is_read_or_refused_but_never_crashes(write, place, patch, cut):
    data = written(write, sample())
    place %= len(data)
    try:
        outcome = vaxnet.read_network(io.BytesIO(data[:place] + patch + data[place + cut :])).people
    except vaxnet.InputError as fault:
        outcome = len(str(fault))
    assert outcome > 0


@pytest.mark.parametrize("write", [None, *WRITERS[:3]])
def test_node_attributes_serve_as_the_people_table(write):
    graph = nx.relabel_nodes(nx.star_graph(3), str)
    nx.set_node_attributes(graph, {"0": {"status": "ineligible", "team": "x"}, "1": {"cost": 2.5}})
    problem = vaxnet.Problem(graph if write is None else io.BytesIO(written(write, graph)), r0=2.1)
    plan = vaxnet.plan(problem)
    assert (set(plan.vaccinated), plan.cost) == ({"1", "2", "3"}, 4.5)
    assert plan.coverage("team").rows() == [("(none)", 3, 3, 1.0, 4.5), ("x", 1, 0, 0.0, 0.0)]


HUB = uuid.UUID(int=7)
STAR = [(10, 11), (10, 12), (10, 13)]


@pytest.mark.parametrize(
    ("contacts", "hub"),
    [
        (nx.Graph([((0, 0), leaf) for leaf in ("a", 2, 3.5)]), (0, 0)),
        (nx.MultiGraph(STAR * 2), 10),
        (igraph.Graph.Star(4), 0),
        (igraph.Graph.TupleList([("h", leaf, 2.0) for leaf in "abc"], weights=True), "h"),
        (nx.to_numpy_array(nx.star_graph(3), dtype=bool), 0),
        (sparse.csr_matrix(nx.to_numpy_array(nx.star_graph(3))), 0),
        (nx.to_pandas_adjacency(nx.Graph(STAR)), 10),
        (pd.DataFrame(STAR), 10),
        (
            pd.DataFrame([(HUB, uuid.UUID(int=leaf)) for leaf in range(3)], columns=["from", "to"]),
            HUB,
        ),
        (pd.DataFrame({"a": ["007"] * 3, "b": list("xyz")}, dtype="category"), "007"),
        (pl.DataFrame(STAR, schema=["source", "target"], orient="row"), 10),
        (pl.LazyFrame({"source": ["h"] * 3, "target": list("xyz"), "weight": [1, 1, 1]}), "h"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_objects_keep_their_ids(contacts, hub):
    plan = vaxnet.plan(vaxnet.Problem(contacts, r0=2))
    assert plan.vaccinated == (hub,)
    assert type(plan.vaccinated[0]) is type(hub)
    assert plan.to_pandas()["id"][0] == plan.to_polars()["id"].to_list()[0] == hub
    assert plan.to_node_attributes()[hub] == {"dose": 1, "priority": 1}


def test_per_person_values_in_every_form():
    graph, prices = nx.Graph([("b", "a"), ("a", "c")]), {"b": 1, "a": 9, "c": 2}
    nx.set_node_attributes(graph, prices, "price")
    for cost in (
        prices,
        "price",
        [1, 9, 2],
        np.array([1, 9, 2]),
        pd.Series(prices).sort_index(),
        pl.Series([1, 9, 2]),
    ):
        assert vaxnet.plan(vaxnet.Problem(graph, r0=2, cost=cost)).cost == 3
    for cost, words in (
        ([1, 2], "3 people"),
        ({"z": 1}, "'z'"),
        ("fee", "'price'"),
        (list("xyz"), "numbers"),
    ):
        with pytest.raises(vaxnet.InputError, match=words):
            vaxnet.Problem(graph, r0=2, cost=cost)


def test_the_callers_matrix_is_neither_changed_nor_shared():
    matrix = sparse.csr_array(np.array([[5.0, 2], [2, 0]]))
    network = vaxnet.read_network(matrix)
    assert matrix[0, 0] == 5
    matrix.data[:] = 9
    assert pairs(network) == {(0, 1): 2}


@pytest.mark.parametrize(
    ("contacts", "words"),
    [
        (np.ones((2, 3)), "square"),
        (np.array([[0, np.nan], [1, 0]]), "row '0', column '1'"),
        (nx.Graph([(1, "1")]), "both read '1'"),
        (nx.Graph([(1, 2, {"weight": -1})]), "from '1' to '2'"),
        (pd.DataFrame({"from": [1, 2], "to": [2, 3], "weight": [1, np.nan]}), "row 2"),
        (42, "cannot be read as contacts"),
    ],
)
def test_bad_objects_are_named(contacts, words):
    with pytest.raises(vaxnet.InputError, match=words):
        vaxnet.read_network(contacts)


def test_options_for_a_network_that_is_read_already_are_not_ignored():
    with pytest.raises(vaxnet.InputError, match="read already"):
        vaxnet.read_network(vaxnet.read_network(sample()), unweighted=True)


@pytest.mark.parametrize(
    ("source", "unused"),
    [
        (np.array([[0, 2], [2, 0]]), "weight_column=, from_column=, sheet="),
        (nx.Graph([(0, 1, {"w": 2})]), "from_column=, sheet="),
        (pl.DataFrame({"a": [0], "b": [1], "w": [2]}), "sheet="),
    ],
)
def test_options_that_do_not_fit_the_source_are_reported(source, unused):
    network = vaxnet.read_network(source, from_column=1, weight_column="w", sheet=1)
    assert pairs(network) == {(0, 1): 2}
    assert f"Had no use for {unused} in" in " ".join(network.notes)


def test_a_frame_that_may_be_a_matrix_or_a_list_is_decided_and_said():
    frame = pd.DataFrame([[0, 1], [2, 0]])
    assert "Read as an adjacency matrix" in " ".join(vaxnet.read_network(frame).notes)
    assert pairs(vaxnet.read_network(frame, from_column=1, to_column=2)) == {(0, 1): 1, (0, 2): 1}
