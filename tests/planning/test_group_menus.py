"""A menu for groups, against dense algebra, a grid and the final-size equations."""

import itertools

import numpy as np
import polars as pl
import pytest
from helpers.data import thorough

import vaxnet

CASES = np.array([[2.2, 0.5], [0.4, 1.1]])
SIZES = pl.DataFrame(
    {"group": ["young", "old"], "size": [1_000, 2_000], "severity": [1, 20], "coverage": [0.0, 0.1]}
)
COST, EFFICACY = np.array([1, 1.6]), np.array([0.55, 0.95])


def menu(stock=None):
    return pl.DataFrame(
        {"name": ["weak", "strong"], "cost": COST, "efficacy": EFFICACY, "stock": [None, stock]}
    )


def shares_of(plan):
    """A row a group, and a column a measure."""
    shares = np.zeros((2, 2))
    for part in plan.groups:
        if part.measure:
            group = ["young", "old"].index(part.group)
            shares[group, ["weak", "strong"].index(part.measure)] += (
                part.doses / SIZES["size"][group]
            )
    return shares


def r_of(shares):
    left = 1 - 0.8 * SIZES["coverage"].to_numpy() - shares @ EFFICACY
    return np.abs(np.linalg.eigvals(left[:, None] * CASES)).max()


def harm_of(shares, initial=0.01):
    size, before = SIZES["size"].to_numpy(), SIZES["coverage"].to_numpy()
    classes = np.column_stack((1 - before - shares.sum(axis=1), before, shares))
    infected = np.ones(2)
    for _ in range(500):
        force = CASES @ (size * (initial + infected)) / size
        infected = (1 - initial) * (
            classes * -np.expm1(-np.outer(force, [1, 0.2, *(1 - EFFICACY)]))
        ).sum(axis=1)
    return infected * size @ SIZES["severity"].to_numpy()


def grid(stock, steps=11):
    size, room = SIZES["size"].to_numpy(), 1 - SIZES["coverage"].to_numpy()
    pairs = [
        pair for pair in itertools.product(np.linspace(0, 1, steps), repeat=2) if sum(pair) <= 1
    ]
    for young, old in itertools.product(pairs, repeat=2):
        shares = np.array([young, old]) * room[:, None]
        if stock is None or size @ shares[:, 1] <= stock:
            yield size @ shares @ COST, shares


@pytest.mark.parametrize("stock", [pytest.param(None, marks=thorough), 300])
def test_a_target_is_met_for_no_more_than_on_a_grid(stock, tmp_path):
    plan = vaxnet.groups(CASES, SIZES, measures=menu(stock))
    least = min(cost for cost, shares in grid(stock) if r_of(shares) <= 1)
    assert r_of(shares_of(plan)) == pytest.approx(plan.r_after, rel=1e-6)
    assert 0 < plan.lower_bound <= plan.cost <= least
    assert plan.measures[1].count <= (stock or np.inf)
    vaxnet.write(plan, tmp_path / "plan.json")
    assert vaxnet.verify(CASES, tmp_path / "plan.json").valid
    assert vaxnet.read_plan(tmp_path / "plan.json").to_polars().equals(plan.to_polars())


@thorough
def test_a_budget_leaves_no_more_harm_than_on_a_grid():
    plan = vaxnet.groups(
        CASES, SIZES, measures=menu(500), budget=1_500, minimize="harm", initial=0.01
    )
    assert plan.expected_harm == pytest.approx(harm_of(shares_of(plan)), rel=1e-6)
    assert plan.expected_harm <= min(
        harm_of(shares) for cost, shares in grid(500, 6) if cost <= 1_500
    )


@thorough
def test_a_roll_out_keeps_to_the_stock_and_the_bars():
    sizes = SIZES.with_columns(barred=pl.Series(["strong", None]))
    timing = {"doses_per_day": 40, "delay": 5, "initial": 0.001}
    plan = vaxnet.groups(CASES, sizes, measures=menu(400), minimize="harm", budget=1_800, **timing)
    assert shares_of(plan)[0, 1] == 0
    assert 0 < plan.measures[1].count <= 400
    assert vaxnet.verify(CASES, plan).valid
    assert vaxnet.simulate(plan).harm == pytest.approx(plan.expected_harm)
    assert all(row.excess >= -1e-6 * plan.expected_harm for row in vaxnet.compare(plan).methods)
