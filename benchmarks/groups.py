"""Coverage by group: the time to a plan and its proof, beside a plain local search."""

from functools import partial

import numpy as np
import polars as pl
from measure import duration, real, table, timed
from scipy.optimize import minimize

import vaxnet


def countries():
    bands = pl.read_csv(real("../groups/age_matrices.csv")).partition_by("country")
    return [(band[:, 3:].to_numpy(), band["population"].to_numpy()) for band in bands]


def single_years(matrix, sizes, random):
    """A hundred groups: a country's bands spread over years of age, with noise on every entry."""
    band = np.arange(100) * len(sizes) // 100
    parts = np.bincount(band)[band]
    cases = matrix[np.ix_(band, band)] / parts[:, None] * random.lognormal(0, 0.3, (100, 100))
    return cases * 2.4 / np.abs(np.linalg.eigvals(cases)).max(), sizes[band] / parts


def slsqp(matrix, sizes):
    def room(coverage):
        return 1 - np.abs(np.linalg.eigvals((1 - 0.7 * coverage)[:, None] * matrix)).max()

    shares, limits = sizes / sizes.sum(), {"type": "ineq", "fun": room}
    bounds = [(0, 1)] * len(sizes)
    return minimize(shares.dot, np.full(len(sizes), 0.9), bounds=bounds, constraints=limits)


def groups(_):
    """Coverage by age, at efficacy 0.7"""
    random, bands = np.random.default_rng(0), countries()
    vaxnet.groups(*bands[0])
    row = table(
        "Groups", "Matrices", "Median time", "Slowest", "Widest gap", "SLSQP, with no proof"
    )
    for cases in (bands, [single_years(*band, random) for band in bands[::9]]):
        seconds, plans = zip(
            *(timed(partial(vaxnet.groups, *case, efficacy=0.7)) for case in cases), strict=True
        )
        theirs = np.median([timed(partial(slsqp, *case))[0] for case in cases[:5]])
        spent = map(duration, (np.median(seconds), max(seconds)))
        gap = max(plan.gap for plan in plans)
        row(len(cases[0][1]), len(cases), *spent, f"{gap:.2%}", duration(theirs))
