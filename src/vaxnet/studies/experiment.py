"""The paper's experiment (sections III-D and IV-C), on any network."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.linalg.centrality import degree
from vaxnet.model.network import Network, graph_of, with_graph
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question
from vaxnet.model.results import Tabular
from vaxnet.runtime import Clock, Resources
from vaxnet.solve.questions.entry import make_plan
from vaxnet.studies.comparison import Comparison, compare_methods

R0_VALUES = (1.2, 1.8, 2.4)


@dataclass(frozen=True, eq=False)
class Case:
    """One value of R0: the four methods, and the fractional optimum."""

    r0: float
    problem: Problem
    comparison: Comparison
    fractional: Plan

    @property
    def claims(self) -> dict[str, bool | None]:
        """Whether each of the paper's findings holds here; None where it could not be tested."""
        rows = {result.method: result for result in self.comparison.methods}
        dual, bound = self.comparison.paper_dual, self.comparison.paper_bound
        contact = degree(graph_of(self.problem.network).matrix)
        partial = (self.fractional.dose > 0) & (self.fractional.dose < 1)
        contact, dose = contact[partial], self.fractional.dose[partial]
        varied = len(dose) > 2 and np.ptp(contact) > 0 and np.ptp(dose) > 0
        affine = bool(np.corrcoef(contact, dose)[0, 1] > 0.95) if varied else None
        outcomes: list[bool | None] = [None] * 4
        if dual is not None and bound is not None and {"greedy", "reverse-greedy"} <= rows.keys():
            greedy, reverse = rows["greedy"], rows["reverse-greedy"]
            central = min(rows["degree"].cost, rows["eigenvector"].cost)
            outcomes = [
                min(greedy.paper_objective, reverse.paper_objective) >= 0.9 * dual,
                bound >= 0.9 * max(greedy.cost, reverse.cost),
                reverse.cost <= min(greedy.cost, central),
                reverse.cost < central,
            ]
        names = (
            "both greedy methods are within 10% of D* in c.b",
            "both greedy methods are within 10% of D* in cost",
            "no method beats reverse greedy",
            "reverse greedy beats both centrality rules",
        )
        return {
            "partial doses are nearly affine in degree": affine,
            **dict(zip(names, outcomes, strict=True)),
        }


@dataclass(frozen=True, eq=False, repr=False)
class Experiment(Tabular):
    """One of `cases` for each R0, with its comparison and which of the paper's claims hold."""

    _KEYS = "cases warnings"

    cases: tuple[Case, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        texts = (text for case in self.cases for text in case.comparison.warnings)
        return tuple(dict.fromkeys(texts))

    def summary(self) -> dict[str, Any]:
        cases = [{"r0": c.r0, **c.comparison.summary(), "claims": c.claims} for c in self.cases]
        return self._summary(cases=cases)

    def to_polars(self) -> pl.DataFrame:
        solved = (case for case in self.cases if case.comparison.methods)
        tables = [
            case.comparison.to_polars().select(pl.lit(case.r0).alias("r0"), pl.all())
            for case in solved
        ]
        return pl.concat(tables, how="vertical_relaxed")


def run_experiment(network: Network) -> Experiment:
    network = with_graph(network, attributes=None)  # Or they would serve as a people table.
    cases = []
    for r0 in R0_VALUES:
        problem = Problem(network, r0=r0, recovery_rate=0.1, efficacy=0.8)
        partial_doses = make_plan(scenario_of(problem), Question(fractional=True), Clock())
        comparison = compare_methods(scenario_of(problem), Question(), Resources(), {})
        cases.append(Case(r0, problem, comparison, partial_doses))
    return Experiment(tuple(cases))
