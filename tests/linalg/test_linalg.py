import networkx as nx
import numpy as np
import pytest
from helpers.oracles import radius, random_case
from scipy import sparse

from vaxnet.certify import semidefinite
from vaxnet.certify.kinds.flow import balanced_flow
from vaxnet.linalg import spectrum
from vaxnet.linalg.assemble import assemble
from vaxnet.linalg.factor import is_factorable
from vaxnet.linalg.matrix import Matrix
from vaxnet.linalg.resolvent import burden
from vaxnet.model.instance import Instance
from vaxnet.runtime import Clock, using_threads
from vaxnet.solve.whole.window import open_window


def matrix_of(size, rows, columns, weights, symmetric):
    return Matrix.of(assemble(size, rows, columns, weights, symmetric=symmetric), symmetric)


@pytest.mark.parametrize(("size", "each"), [(50, 3), (100_000, 3), (50_000, 16), (600_001, 3)])
@pytest.mark.parametrize("weighted", [False, True])
def test_products_equal_scipys_on_any_number_of_threads(size, each, weighted):
    random = np.random.default_rng(size)
    rows, columns = random.integers(size, size=(2, each * size))
    weights = random.random(each * size) if weighted else None
    matrix = matrix_of(size, rows, columns, weights, False)
    vector, products = random.random(size), []
    for threads in (1, 3):
        with using_threads(threads):
            products.append(matrix.times(vector))
    np.testing.assert_allclose(products[0], matrix.scipy @ vector, rtol=1e-13)
    assert np.array_equal(*products)


@pytest.mark.parametrize(
    ("size", "listed"), [(0, 0), (3, 0), (1, 5), (64, 500), (300, 400_000), (1 << 22, 300_000)]
)
@pytest.mark.parametrize("symmetric", [False, True])
def test_assembly_equals_scipys(size, listed, symmetric):
    random = np.random.default_rng(size)
    rows, columns = size - 1 - (size * random.random((2, listed)) ** 3).astype(int)
    weights = random.random(listed)
    expected = sparse.csr_array((weights, (rows, columns)), shape=(size, size))
    expected = expected + expected.T if symmetric else expected
    for given, values in ((weights, expected.data), (None, 1.0)):
        found = matrix_of(size, rows, columns, given, symmetric).scipy
        assert np.array_equal(found.indptr, expected.indptr)
        assert np.array_equal(found.indices, expected.indices)
        np.testing.assert_allclose(found.data, values, rtol=1e-13)
        assert not symmetric or (found != found.T).nnz == 0


def test_one_lopsided_pair_among_many_is_seen():
    random = np.random.default_rng(0)
    ends, weights = random.integers(9_000, size=(2, 100_000)), np.tile(random.random(100_000), 2)
    rows, columns = np.concatenate(ends), np.concatenate(ends[::-1])
    assert assemble(9_000, rows, columns, weights, symmetric=True).mirrored
    weights[-1] *= 1 + 1e-9
    assert not assemble(9_000, rows, columns, weights, symmetric=True).mirrored


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("directed", [False, True])
def test_spectra_and_resolvents_equal_dense_algebra(seed, directed):
    case = random_case(seed, 40, directed)
    matrix, y = Matrix.from_scipy(case.links, not directed), case.beta / case.delta
    value, right, left = spectrum.perron_pair(matrix, y)
    assert value == pytest.approx(2.2, rel=1e-10)
    np.testing.assert_allclose(y * (case.links @ right), value * right, atol=1e-6 * right.max())
    np.testing.assert_allclose(y * (case.links.T @ left), value * left, atol=1e-6 * left.max())
    found = burden(matrix, y / 2.3, accuracy=1e-9)
    assert found.converged
    np.testing.assert_allclose(
        found.solution, np.linalg.solve(np.diag(2.3 / y) - case.links, np.ones(40)), rtol=1e-7
    )
    assert not burden(matrix, y / 2.19).converged


def test_closed_form_radii_of_a_long_path_and_a_long_weighted_cycle():
    path = matrix_of(3000, np.arange(2999), np.arange(1, 3000), None, True)
    assert spectrum.spectral_radius(path, np.ones(3000)) == pytest.approx(
        2 * np.cos(np.pi / 3001), rel=1e-10
    )
    weights = np.random.default_rng(0).uniform(0.5, 2, 800)
    cycle = matrix_of(800, np.arange(800), np.roll(np.arange(800), 1), weights, False)
    assert spectrum.spectral_radius(cycle, np.ones(800)) == pytest.approx(
        np.exp(np.log(weights).mean()), rel=1e-9
    )


@pytest.mark.parametrize("directed", [False, True])
def test_a_window_is_part_of_the_dense_resolvent(directed):
    case = random_case(3, 60, directed, r0=0.9)
    low = case.delta / case.beta
    instance = Instance(Matrix.from_scipy(case.links, not directed), low, 4 * low, case.cost, low)
    chosen, people = np.arange(60) % 3 == 0, np.arange(0, 60, 4)
    y = instance.susceptance(chosen)
    whole = np.linalg.inv(np.diag(1 / y) - case.links)
    table = open_window(instance, chosen, people, Clock()).table
    echo = case.links + case.links @ whole @ case.links
    np.testing.assert_allclose(table[:-1, :-1], echo[np.ix_(people, people)], rtol=1e-3, atol=1e-3)
    assert table[-1, -1] == pytest.approx(whole.sum(), rel=1e-4)


@pytest.mark.parametrize(("work", "chance"), [(10**12, 0.0), (0, 1e-9)])
def test_only_a_sufficient_shift_is_proved(monkeypatch, work, chance):
    monkeypatch.setattr(semidefinite, "CHOLESKY_WORK", work)
    links = random_case(1, 300).links
    matrix, needed = Matrix.from_scipy(links, True), -np.linalg.eigvalsh(links)[0]
    assert semidefinite.failure_probability(matrix, np.full(300, 1.01 * needed)) == chance
    assert semidefinite.failure_probability(matrix, np.full(300, 0.9999 * needed)) is None
    assert semidefinite.failure_probability(matrix, np.full(300, np.nan)) is None


def test_any_two_vectors_give_a_balanced_flow():
    links = sparse.block_diag(
        [random_case(seed, 15, directed=True).links for seed in (1, 2)]
    ).toarray()
    matrix = Matrix.from_scipy(links, False)
    left, right = np.random.default_rng(0).lognormal(0, 2, (2, 30))
    flow = balanced_flow(matrix, left, right)
    assert flow.min() > 0
    np.testing.assert_allclose(
        np.bincount(matrix.rows(), flow), np.bincount(matrix.columns, flow), rtol=1e-12
    )
    assert spectrum.spectral_radius(matrix.mutual, left) <= radius(left[:, None] * links)


def test_maps_and_chains_are_factored_but_not_expanders_and_not_past_a_deadline():
    def of_graph(graph):
        return Matrix.from_scipy(nx.to_scipy_sparse_array(graph, dtype=float), True)

    grid = of_graph(nx.grid_2d_graph(70, 90))
    assert grid.front == 70
    assert is_factorable(grid)
    assert is_factorable(of_graph(nx.cycle_graph(5_000, nx.DiGraph)))
    assert not is_factorable(of_graph(nx.random_regular_graph(6, 8_000, seed=0)))
    late = Clock(0)
    assert not is_factorable(grid, late)
    assert late.rang
