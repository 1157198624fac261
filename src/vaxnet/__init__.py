"""Whom to vaccinate to stop an outbreak at the least cost, with a proof and a bound.

The names in `__all__`, and those of `vaxnet.paper` and `vaxnet.figures`, are the public ones. Each
is imported when it is first used, so that the command starts quickly.

The examples in docstrings assume `import vaxnet`, `import networkx as nx` and
`import polars as pl`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vaxnet.errors import InputError, SolverError
from vaxnet.version import __version__

if TYPE_CHECKING:
    from vaxnet import figures, paper
    from vaxnet.api.backtesting import backtest
    from vaxnet.api.comparison import compare
    from vaxnet.api.frontiers import frontier
    from vaxnet.api.groups import groups
    from vaxnet.api.inspection import Inspection, inspect
    from vaxnet.api.planning import plan
    from vaxnet.api.simulation import simulate
    from vaxnet.api.trajectories import Trajectory, endemic_state, trajectory
    from vaxnet.api.verification import verify
    from vaxnet.api.writing import write, write_report
    from vaxnet.certify.claims import Verification
    from vaxnet.intake.problem import Problem
    from vaxnet.io.networks import read_network
    from vaxnet.io.saved.files import read_plan
    from vaxnet.model.group_plan import GroupPlan
    from vaxnet.model.network import Network
    from vaxnet.model.plan import Plan
    from vaxnet.studies.backtest import Backtest
    from vaxnet.studies.comparison import Comparison
    from vaxnet.studies.frontier import Frontier
    from vaxnet.studies.simulation import Simulation

_HOMES = {
    "api.backtesting": ("backtest",),
    "studies.backtest": ("Backtest",),
    "api.comparison": ("compare",),
    "studies.comparison": ("Comparison",),
    "api.frontiers": ("frontier",),
    "studies.frontier": ("Frontier",),
    "api.groups": ("groups",),
    "api.inspection": ("Inspection", "inspect"),
    "api.planning": ("plan",),
    "intake.problem": ("Problem",),
    "api.simulation": ("simulate",),
    "studies.simulation": ("Simulation",),
    "api.trajectories": ("Trajectory", "endemic_state", "trajectory"),
    "api.verification": ("verify",),
    "certify.claims": ("Verification",),
    "io.networks": ("read_network",),
    "io.saved.files": ("read_plan",),
    "model.group_plan": ("GroupPlan",),
    "model.network": ("Network",),
    "model.plan": ("Plan",),
    "api.writing": ("write", "write_report"),
}

__all__ = [
    "Backtest",
    "Comparison",
    "Frontier",
    "GroupPlan",
    "InputError",
    "Inspection",
    "Network",
    "Plan",
    "Problem",
    "Simulation",
    "SolverError",
    "Trajectory",
    "Verification",
    "__version__",
    "backtest",
    "compare",
    "endemic_state",
    "figures",
    "frontier",
    "groups",
    "inspect",
    "paper",
    "plan",
    "read_network",
    "read_plan",
    "simulate",
    "trajectory",
    "verify",
    "write",
    "write_report",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("figures", "paper"):
            return import_module(f"vaxnet.{name}")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"vaxnet.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'vaxnet' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
