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


def rollouts(_):
    """Roll-outs: the least deaths at 0.2% a day, as ratios to the best of the reference's"""
    row = table("Groups", "Cases", "Median time", "Slowest", "Deaths, lowest", "Highest")
    cases = pl.read_csv(real("../groups/rollout/deaths.tsv"), separator="\t")
    model = {
        "disease": "seir", "latent_period": 3, "infectious_period": 5, "initial": 0.005,
        "exposed": 0.5, "vaccine": "all-or-none", "efficacy": 0.9, "max_coverage": 0.7,
        "doses_per_day": "0.2%", "horizon": 365, "minimize": "harm",
    }  # fmt: skip
    for years in (False, True):
        seconds, ratios = [], []
        for country, r0, supply, delay, *deaths in cases.rows()[: 5 if years else None]:
            files = (real(f"../groups/rollout/{country}_{k}.csv") for k in ("contacts", "sizes"))
            contacts, people = map(pl.read_csv, files)
            contacts = contacts[:, 1:].to_numpy()
            if years:
                decade = np.arange(85) // 10
                parts = np.bincount(decade)[decade]
                contacts = contacts[np.ix_(decade, decade)] / parts
                people = people[decade].with_columns(age=np.arange(85), size=pl.col("size") / parts)
            asked = {"r0": r0, "delay": delay, "budget": supply * people["size"].sum()}
            plan = partial(vaxnet.groups, contacts, people, **model, **asked)
            spent, found = timed(plan, 1 if seconds else 3)
            seconds.append(spent)
            ratios.append(found.expected_harm / min(deaths))
        spent = map(duration, (np.median(seconds), max(seconds)))
        row(len(contacts), len(seconds), *spent, f"{min(ratios):.4f}", f"{max(ratios):.4f}")


def regions(_):
    """Regions by five ages, at R0 2.4"""
    row = table("Regions", "Groups", "Coverage", "One for all", "Gap", "Time", "Dense eigenvalues")
    files = (real(f"../groups/italy/{name}.csv") for name in ("mobility", "ages", "sizes"))
    mobility, ages, sizes = (np.loadtxt(file, delimiter=",") for file in files)
    random = np.random.default_rng(0)
    places, people = random.random((600, 2)), random.lognormal(10, 1, 600)
    visits = people * np.exp(-30 * np.hypot(*(places[:, None] - places).T)) + 8 * np.diag(people)
    synthetic = (visits / visits.sum(axis=1)[:, None], np.outer(people, sizes.sum(0) / sizes.sum()))
    for title, (moves, counts) in (
        ("Italy's provinces", (mobility, sizes)),
        ("Synthetic", synthetic),
    ):
        matrix = np.kron(moves, ages)
        seconds, plan = timed(partial(vaxnet.groups, matrix, counts, r0=2.4))
        shares = (plan.cost / counts.sum(), plan.uniform_cost / counts.sum(), plan.gap)
        floor = timed(partial(np.linalg.eigvals, matrix))[0]
        row(
            title,
            f"{len(matrix):,}",
            *map("{:.2%}".format, shares),
            *map(duration, (seconds, floor)),
        )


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
