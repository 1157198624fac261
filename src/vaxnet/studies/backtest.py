"""The result of planning on a log's earlier records, and judging the plan on its later ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from vaxnet.model.base_plan import evidence_of
from vaxnet.model.estimates import Estimates
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.plan import Plan
from vaxnet.model.restriction import Restriction
from vaxnet.model.results import Tabular, for_units, table_from


@dataclass(frozen=True)
class Judgement:
    """What some doses leave on the later part. Infections and harm are for SIR and SEIR.

    The risk is there if it is the aim.
    """

    r_later: float
    infections_later: float | None = None
    harm_later: float | None = None
    risk_later: float | None = None


@dataclass(frozen=True)
class BacktestPoint:
    """R on each part, with this many whole doses from the top of the plan's list, or by role."""

    doses: int
    r_planned: float
    r_later: float


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Tabular):
    """An estimate of what a plan achieves on contacts that it has not seen. It proves nothing.

    `plan` was made on the records before `split`, which `when` says in words. `r_planned` is its R
    on those, and `r_later` on the rest. `doses_needed` go down its list until the later part meets
    the target; it is None if the list runs out, or there is no target. `newcomers` appear only
    later. `baselines` spend the same by degree, at random, and with hindsight; "none" spends
    nothing. `later` has every estimated aim on the later records.

    A plan by role gives everyone on the later records their role's coverage, newcomers included.
    Its list is each role's coverage, lowered or raised in proportion.
    """

    _KEYS = (
        "split vaccinated r_planned r_later infections_planned infections_later harm_planned "
        "harm_later risk_planned risk_later doses_needed newcomers cost baselines points notes "
        "warnings seconds"
    )

    split: float | str
    when: str
    plan: Plan | GroupPlan
    r_later: float
    infections_later: float | None
    harm_later: float | None
    infections_planned: float | None
    harm_planned: float | None
    risk_later: float | None
    risk_planned: float | None
    later: Estimates
    newcomers: int
    baselines: Mapping[str, Judgement]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    seconds: Mapping[str, float]
    doses_needed: int | None = None
    points: tuple[BacktestPoint, ...] = ()

    vaccinated = property(lambda self: round(evidence_of(self.plan).doses_given))
    cost = property(lambda self: self.plan.cost)
    r_planned = property(lambda self: self.plan.r_after)

    def summary(self) -> dict[str, Any]:
        if self.plan.status == "unreachable":
            return {"split": self.split, **self.plan.summary()}
        return dict(for_units(super().summary(), isinstance(self.plan, Restriction)))

    def to_polars(self) -> pl.DataFrame:
        return table_from(self.points)
