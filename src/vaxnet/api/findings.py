"""What the public functions set beside a plan on a network."""

from dataclasses import replace

from vaxnet.errors import doubts
from vaxnet.intake.staleness import long_gone
from vaxnet.model.base_plan import Either
from vaxnet.model.calendar import Doses, dose_in
from vaxnet.model.network import graph_of
from vaxnet.model.plan import Plan
from vaxnet.model.question import Question
from vaxnet.model.restricting import Restricting
from vaxnet.model.scenario import Scenario
from vaxnet.planning.chains import without_the_earlier
from vaxnet.report.findings import changes, foresight, saving_of_earlier
from vaxnet.report.timing import calendar_notes
from vaxnet.report.wording import undoubted
from vaxnet.runtime import Resources


def with_findings(
    scenario: Scenario,
    question: Question,
    plan: Either,
    doses: Doses,
    resources: Resources,
    *,
    backtest: bool,
    by: str | None = None,
) -> Either:
    """With what stands beside any plan on a network: its risk, its corners and its notes."""
    clock = resources.clock
    if scenario.disease.caught_once:
        from vaxnet.planning.risks import with_risks

        assert question.start is not None
        plan = with_risks(scenario, plan, doses, question.start.seed, clock)
    if scenario.situation.corners:
        from vaxnet.studies.corners import with_corners

        plan = with_corners(plan, scenario, resources)
    if not isinstance(scenario, Restricting):
        plan = with_timing(scenario, question, plan, doses, resources)
    notes = plan.notes
    if scenario.earlier and by is None:
        if (alone := without_the_earlier(scenario, question, resources)) is not None:
            notes += (saving_of_earlier(plan, alone),)
        elif isinstance(plan, Plan) and scenario.earlier.closed is None:
            notes += (changes(scenario.earlier, plan),)
    worth_trying = dose_in(doses).any() and plan.status != "unreachable"
    if backtest and graph_of(scenario.network).log and worth_trying:
        from vaxnet.studies.rehearsals import brief_backtest

        notes += (foresight(brief_backtest(scenario, question, clock, by)),)
    return replace(plan, notes=notes)


def with_timing(
    scenario: Scenario, question: Question, plan: Either, doses: Doses, resources: Resources
) -> Either:
    """With what waiting costs, and any sign that those whom it names have left."""
    said: list[str] = list(long_gone(scenario, dose_in(doses)) if isinstance(plan, Plan) else ())
    if scenario.disease.caught_once:
        from vaxnet.planning.waiting import waiting

        said += calendar_notes(scenario, plan, doses, waiting(scenario, question, doses, resources))
    notes = (*plan.notes, *undoubted(said))
    return replace(plan, notes=notes, warnings=plan.warnings + doubts(said))
