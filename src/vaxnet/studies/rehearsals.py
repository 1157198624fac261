"""A rehearsal of each kind of plan, and the brief one that comes with a plan."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from vaxnet.errors import InputError
from vaxnet.io.units import places_among
from vaxnet.linalg.centrality import members
from vaxnet.linalg.kernel import Floats
from vaxnet.model.base_plan import evidence_of, outlay
from vaxnet.model.calendar import Doses
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.plan import Plan, roles_in
from vaxnet.model.question import Question, Start
from vaxnet.model.restricting import Restricting
from vaxnet.model.restriction import Restriction
from vaxnet.model.scenario import Scale, Scenario
from vaxnet.model.units import Closure
from vaxnet.runtime import Clock, Resources
from vaxnet.studies.backtest import Backtest
from vaxnet.studies.rehearsal import DRAWS, Rehearsal

_MOST_RECORDS = 500_000  # Of a log in its order, for the backtest that comes with a plan.


class RoleRehearsal(Rehearsal):
    """The same for one coverage in each role."""

    def __init__(
        self, scenario: Scenario, question: Question, clock: Clock, split: Any, column: str
    ) -> None:
        self.column = column
        super().__init__(scenario.by_lot, question, clock, split)

    def _planned(self, part: Scenario, question: Question) -> Plan | GroupPlan:
        from vaxnet.planning.roles import plan_by_role

        return plan_by_role(part, question, self.column, Resources(self.clock))

    def _doses(self, plan: Plan | GroupPlan, part: Scenario) -> Floats:
        """A role that the plan has not met gets none."""
        assert isinstance(plan, GroupPlan)
        shares = {group.id: group.coverage for group in plan.groups}
        own = [shares.get(role, 0.0) for role in roles_in(part.columns, self.column)]
        return np.where(part.situation.affected, own, 0.0)

    def _top(self, count: int, part: Scenario) -> Floats:
        planned = evidence_of(self.plan).doses_given
        dose = self._doses(self.plan, part)
        if count < planned:
            return dose * count / planned
        further = min((count - planned) / max(self.steps - planned, 1e-9), 1)
        return dose + further * (part.situation.affected - dose)

    def _at_random(self) -> list[Doses]:
        from vaxnet.dynamics.ensemble import evenly

        return [evenly(self.later.cost, self.later.situation.affected, self._spend)]

    @property
    def _spend(self) -> float:
        """The later part has other people, so the same coverage costs more or less."""
        return self.later.spent(self._doses(self.plan, self.later))


class UnitRehearsal(Rehearsal):
    """The same for restrictions. A unit that appears only later stays open."""

    @property
    def steps(self) -> int:
        return int(self.earlier.everything.sum())

    def _doses(self, plan: Any, part: Scenario) -> Floats:
        return self._among(evidence_of(plan).units, evidence_of(plan).dose, part)

    def _top(self, count: int, part: Scenario) -> Floats:
        own = evidence_of(cast(Restriction, self.plan))
        return self._among(
            own.units, members(len(own.dose), own.order[:count]).astype(np.float64), part
        )

    def _at_random(self) -> list[Doses]:
        from vaxnet.dynamics.ensemble import units_at_random

        own = evidence_of(cast(Restriction, self.plan))
        random = np.random.default_rng((self.question.start or Start()).seed)
        draws = (units_at_random(self.earlier.cost, own.dose, random) for _ in range(DRAWS // 2))
        return [self._among(own.units, dose, self.later) for dose in draws]

    @property
    def _spend(self) -> float:
        """The same units hold more or less of the later contact."""
        return self.later.spent(self._doses(self.plan, self.later))

    def _by_degree(self) -> Doses:
        asked = Question(budget=outlay(self.plan), method="largest", bounded=False)
        return self._doses(self._planned(self.earlier, asked), self.later)

    @staticmethod
    def _among(units: Closure, dose: Floats, part: Scenario) -> Floats:
        keys = cast(Restricting, part).units.keys
        return np.append(dose, 0.0)[places_among(units, keys, one_way=part.network.directed)]


def rehearsal_of(
    scenario: Scenario, question: Question, clock: Clock, split: Any, by: str | None
) -> Rehearsal:
    if isinstance(scenario, Restricting):
        return UnitRehearsal(scenario, question, clock, split)
    if by is None:
        return Rehearsal(scenario, question, clock, split)
    return RoleRehearsal(scenario, question, clock, split, by)


def brief_backtest(
    scenario: Scenario,
    question: Question,
    clock: Clock,
    by: str | None = None,
    *,
    curve: bool = False,
) -> Backtest | str:
    """For a plan on a whole log, with each part as infectious as the whole; or why there is none.

    It costs two scalings and a search with no bound, each on half of the records. That is less than
    twice the plan's own reading, scaling and search, so only a time limit leaves no room for it.
    """
    if clock.rang or clock.elapsed() > clock.limit / 2:
        return "For lack of time, it was left out. Run vaxnet backtest."
    if scenario.timeline and len(scenario.timeline.order) > _MOST_RECORDS:
        return "On a log so large, in its order, that takes long. Run vaxnet backtest."
    start = question.start if question.aim.estimated else None
    question = replace(question, bounded=False, exact=False, start=start)
    try:
        scaled = replace(scenario, scale=Scale("r0", scenario.r0 or 0.0))
        scaled = scenario if scenario.timeline else scaled
        rehearsal = rehearsal_of(scaled, question, clock, None, by)
    except InputError as fault:
        return str(fault)
    if rehearsal.plan.status == "unreachable":
        return "Half of the log gives no plan."
    result = rehearsal.result(rivals=False)
    return rehearsal.down_the_list(result) if curve else result
