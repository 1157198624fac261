"""The paper's Figures 1, 2, 4 and 5."""

from typing import TYPE_CHECKING, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from vaxnet.errors import InputError
from vaxnet.intake.doses import doses_on
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.linalg.centrality import degree, eigenvector, ranking
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.network import Network, graph_of
from vaxnet.model.plan import Plan
from vaxnet.report import wording
from vaxnet.report.plots.charts import PLAIN
from vaxnet.report.plots.style import BLUE, axes, legend, line_style, styled
from vaxnet.runtime import using_threads

if TYPE_CHECKING:
    from vaxnet import Comparison

_BINS = 24
_MARKS = 5_000  # Past this many, marks are drawn as an image even in a vector file.


@styled
def cost_curve(problem: Problem, *, ax: Axes | None = None) -> Axes:
    """Figure 1: the infection rate that each share of a dose buys, for a typical person.

    Parameters:
        problem: A `Problem`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> ax = vaxnet.figures.cost_curve(problem)
    """
    situation = scenario_of(problem).situation
    people = np.flatnonzero(situation.helped & (situation.lowest_rate > 0))
    if len(people) == 0:
        raise InputError(
            "A cost curve needs someone who can take a partial dose, with an efficacy between 0 "
            "and 1."
        )
    typical = people[np.argsort(situation.disease.infection_rate[people])[len(people) // 2]]
    doses = np.linspace(0, 1, 101)
    ax = axes(ax, "Cost (share of a full dose)", "Infection rate")
    rates = situation.part(np.full(len(doses), typical)).effective_rates(doses)
    ax.plot(doses, rates, color=BLUE, linewidth=2)
    ax.set_xlim(0, 1)
    ax.set_ylim(bottom=0)
    return ax


@styled
def cost_against_degree(problem: Problem, plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Figure 2: what is spent on each person, against their degree.

    Parameters:
        problem, plan: A `Problem` and its `Plan`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> ax = vaxnet.figures.cost_against_degree(problem, vaxnet.plan(problem, fractional=True))
    """
    network = problem.network
    ax = axes(ax, "Cost of the person's dose", _degree_title(network))
    spent = doses_on(network, plan, []) * scenario_of(problem).cost
    marks = np.unique(np.column_stack((spent, degree(graph_of(network).matrix))), axis=0)
    many = len(marks) > _MARKS
    ax.scatter(marks[:, 0], marks[:, 1], s=14, color=BLUE, alpha=0.6, linewidths=0, rasterized=many)
    ax.set_ylim(bottom=0)
    ax.locator_params(axis="x", nbins=5)
    return ax


@styled
def share_by_degree(result: "Comparison", *, ax: Axes | None = None) -> Axes:
    """Figure 4: the share of the people of each degree whom each method vaccinates.

    Parameters:
        result: From `compare`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> ax = vaxnet.figures.share_by_degree(vaxnet.compare(problem))
    """
    network = _network_of(result)
    ax = axes(ax, _degree_title(network), "Share vaccinated")
    amount = degree(graph_of(network).matrix)
    people = np.flatnonzero(amount)
    if len(people):
        edges = np.geomspace(amount[people].min(), amount.max(), _BINS + 1)[1:-1]
        places = np.searchsorted(edges, amount[people])
        _, bins, sizes = np.unique(places, return_inverse=True, return_counts=True)
        middles = np.bincount(bins, amount[people]) / sizes
        for layer, (method, plan) in enumerate(result.plans.items()):
            shares = np.bincount(bins, plan.dose[people]) / sizes
            size = max(9 - 1.5 * layer, 2)  # Where methods agree, each still shows.
            ax.plot(middles, shares, ms=size, label=wording.title(method), **line_style(layer))
        ax.set_xscale("log")
        narrow = amount.max() < 300 * amount[people].min()
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,)))
        ax.xaxis.set_major_formatter(PLAIN)
        ax.xaxis.set_minor_formatter(NullFormatter())
        legend(ax, columns=2)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


@styled
def share_by_centrality(result: "Comparison", *, ax: Axes | None = None) -> Axes:
    """Figure 5: of the people at or above each eigenvector centrality, the share vaccinated.

    Parameters:
        result: From `compare`.
        ax: The Matplotlib axes to draw on. By default new ones.

    Example:
        >>> problem = vaxnet.Problem(nx.path_graph(5), r0=2)
        >>> ax = vaxnet.figures.share_by_centrality(vaxnet.compare(problem))
    """
    ax = axes(ax, "Eigenvector centrality (largest = 1)", "Vaccinated, at or above it")
    with using_threads():
        centrality = eigenvector(graph_of(_network_of(result)).matrix)
    order = ranking(centrality, np.ones(len(centrality), np.bool_))
    shown = np.unique(np.geomspace(1, len(order), 1_000).round().astype(np.int64)) - 1
    for layer, (method, plan) in enumerate(result.plans.items()):
        shares = np.cumsum(plan.dose[order])[shown] / (shown + 1)
        line = {**line_style(layer), "marker": ""}
        places = centrality[order[shown]] / (centrality.max() or 1)
        ax.plot(places, shares, label=wording.title(method), **line)
    ax.set_ylim(0, 1.04)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend(ax, columns=2)
    return ax


def _network_of(comparison: "Comparison") -> Network:
    return cast(Network, evidence_of(comparison.plans["auto"]).network)


def _degree_title(network: Network) -> str:
    return "Total weight of contacts" if network.weighted else "Degree"
