"""Every figure. Each draws on the Matplotlib axes `ax`, or on new ones, and returns them."""

from vaxnet.report.charts import comparison, coverage, epidemic, frontier
from vaxnet.report.drawing import network
from vaxnet.report.paper_figures import (
    cost_against_degree,
    cost_curve,
    share_by_centrality,
    share_by_degree,
)

__all__ = [
    "comparison",
    "cost_against_degree",
    "cost_curve",
    "coverage",
    "epidemic",
    "frontier",
    "network",
    "share_by_centrality",
    "share_by_degree",
]
