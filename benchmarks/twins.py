"""Each hand-written routine beside the library call that could replace it."""

from functools import partial
from unittest import mock

import networks
import networkx as nx
import numpy as np
import polars as pl
from measure import duration, real, table, timed, times
from scipy import optimize
from scipy.sparse.linalg import eigsh

import vaxnet
from vaxnet.io.contacts.numbering import numbered
from vaxnet.linalg import matrix as matrices
from vaxnet.linalg.spectrum import spectral_radius
from vaxnet.model.network import graph_of
from vaxnet.report.plots.layout import sprung
from vaxnet.runtime import using_threads
from vaxnet.solve.bounding import smooth


def _by_join(ids):
    frame = ids.to_frame("id")
    distinct = frame.unique(maintain_order=True).with_row_index()
    return frame.join(distinct, on="id", how="left", maintain_order="left")["index"]


def _by_category(ids):
    return ids.cast(pl.Categorical(pl.Categories.random())).to_physical()


def _scipy_ascent(objective, point, curvature, steps, clock):
    """L-BFGS-B, given the same preconditioner as a change of variables."""
    unit = curvature**-0.5

    def falling(scaled):
        value, gradient = objective(scaled * unit)
        return -value, -gradient * unit

    options = {"maxfun": steps, "maxcor": 8 if len(point) < 100_000 else 4, "ftol": 1e-7, "gtol": 0}
    found = optimize.minimize(falling, point / unit, jac=True, method="L-BFGS-B", options=options)
    return found.x * unit


def _ascent_seconds(problem, ascend):
    spent = []

    def clocked(*arguments):
        seconds, point = timed(lambda: ascend(*arguments))
        spent.append(seconds)
        return point

    with mock.patch.object(smooth, "ascend", clocked):
        bound = vaxnet.plan(problem, method="degree").lower_bound
    return sum(spent), bound


def twins(_):
    """Hand-written routines beside their library twins"""
    header = table("Routine", "Job", "Its time", "Twin", "The twin's time", "Ratio")

    def row(routine, job, ours, twin, theirs):
        header(routine, job, duration(ours), twin, duration(theirs), times(theirs / ours))

    pairs = networks.chung_lu(10**6)
    ids = "p" + pl.Series(np.concatenate(pairs)).cast(pl.String)
    ours = timed(lambda: numbered(ids), 3)[0]
    for twin, number in (("Polars join", _by_join), ("Polars `Categorical`", _by_category)):
        row("Hash table", "20 million text ids", ours, twin, timed(lambda f=number: f(ids), 3)[0])

    large = graph_of(vaxnet.read_network(networks.frame_of(pairs))).matrix
    huge = graph_of(vaxnet.read_network(networks.frame_of(networks.chung_lu(5 * 10**6)))).matrix
    for job, matrix in (("A product, a million people", large), ("Five million", huge)):
        product = partial(matrix.times, np.random.default_rng(0).random(matrix.size))
        with mock.patch.object(matrices, "_CACHED_VECTOR", np.inf):
            plain = timed(product, 9)[0]
        row("Tiles", job, timed(product, 9)[0], "Whole rows on every core", plain)

    school = graph_of(vaxnet.read_network(real("primaryschool.csv.gz"))).matrix
    for job, matrix, repeats in (("242 people", school, 51), ("a million people", large, 3)):
        ones, links = np.ones(matrix.size), matrix.scipy
        with using_threads():
            ours = timed(lambda m=matrix, v=ones: spectral_radius(m, v), repeats)[0]
            theirs = timed(lambda m=links, v=ones: eigsh(m, 1, which="LA", v0=v, tol=1e-8), repeats)
        row("Lanczos", f"R, {job}", ours, "ARPACK", theirs[0])

    pull = school.scipy.toarray() / school.weights.max() + 1e-3
    with using_threads():
        ours = timed(lambda: sprung(pull, 0.16), 3)[0]
        theirs = timed(lambda: nx.spring_layout(nx.from_numpy_array(pull), iterations=70), 3)[0]
    row("Spring layout", "242 people", ours, "NetworkX", theirs)

    for job, name in (("Facebook", "facebook_combined.txt"), ("Gowalla", "corpus_gowalla.txt.gz")):
        problem = vaxnet.Problem(real(name), r0=2.4)
        (ours, bound), (theirs, other) = (
            _ascent_seconds(problem, ascend) for ascend in (smooth.ascend, _scipy_ascent)
        )
        row("L-BFGS", f"{job}, to a bound of {bound:.0f}", ours, f"SciPy, to {other:.0f}", theirs)
