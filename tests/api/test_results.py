"""What docs/python.md promises of every result."""

import json
import pickle

import numpy as np
import pytest
from helpers.data import PLANS, brief

import vaxnet

pytestmark = brief

LOG = PLANS / "log.csv"
CALLS = {
    "plan": lambda flu: vaxnet.plan(flu, budget=1, minimize="harm", method="degree"),
    "groups": lambda _: vaxnet.groups(np.eye(2) + 0.5, [5, 6], disease="sir"),
    "verify": lambda flu: vaxnet.verify(flu, ["c"]),
    "inspect": lambda flu: vaxnet.inspect(flu.network),
    "compare": lambda flu: vaxnet.compare(flu, budget=1),
    "frontier": lambda flu: vaxnet.frontier(flu, points=3),
    "simulate": lambda flu: vaxnet.simulate(flu, ["c"]),
    "backtest": vaxnet.backtest,
    "trajectory": lambda _: vaxnet.trajectory(vaxnet.Problem(LOG, r0=2)),
    "experiment": lambda _: vaxnet.paper.experiment(LOG),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_result_has_its_keys_as_attributes_a_short_repr_and_its_table(name):
    result = CALLS[name](vaxnet.Problem(LOG, disease="sir", r0=1.5))
    summary = result.summary()
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    assert [key for key in summary if not hasattr(result, key)] == []
    assert len(repr(result)) < 400
    assert pickle.loads(pickle.dumps(result)).summary() == summary
    if name not in ("verify", "inspect"):
        table = result.to_pandas()
        assert (table.shape, list(table)) == (result.to_polars().shape, result.to_polars().columns)
