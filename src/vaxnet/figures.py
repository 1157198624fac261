"""Every figure. Each draws on the Matplotlib axes `ax`, or on new ones, and returns them."""

from vaxnet.report.plots.charts import (
    backtest,
    comparison,
    coverage,
    epidemic,
    final_sizes,
    frontier,
)
from vaxnet.report.plots.drawing import network
from vaxnet.report.plots.group_charts import group_coverage, mixing
from vaxnet.report.plots.paper_figures import (
    cost_against_degree,
    cost_curve,
    share_by_centrality,
    share_by_degree,
)

__all__ = [
    "backtest", "comparison", "cost_against_degree", "cost_curve", "coverage", "epidemic",
    "final_sizes", "frontier", "group_coverage", "mixing", "network", "share_by_centrality",
    "share_by_degree",
]  # fmt: skip
