"""The commands. Nothing heavy is imported until one of them runs."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

import vaxnet
from vaxnet.cli import interrupts
from vaxnet.cli import options as o
from vaxnet.cli.parsing import Commands, as_flags
from vaxnet.spelling import spelled_by

if TYPE_CHECKING:
    from vaxnet.cli.session import Session

INVALID, BAD_INPUT, UNREACHABLE, SOLVER_FAILED = 1, 2, 3, 4


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(vaxnet.__version__, message="vaxnet %(version)s")
def app() -> None:
    """Whom to vaccinate to stop an outbreak at the least cost, with a proof and a bound.

    Start with: vaxnet plan contacts.csv --r0 2.4
    """


@contextmanager
def _session(
    contacts: o.Contacts,
    people: o.People,
    run: o.Run,
    plan: str | None = None,
    sizes: str | None = None,
) -> Iterator["Session"]:
    """Bad input and a numerical failure each end as one message, with an exit code of their own."""
    if run.threads and run.threads > 0:
        os.environ["POLARS_MAX_THREADS"] = str(run.threads)
    if prepare := click.get_current_context().obj:  # What the process does before heavy imports.
        prepare()
    from vaxnet.cli.session import Session
    from vaxnet.runtime import using_threads

    interrupts.reclaim()
    try:
        with spelled_by(as_flags), _logging(run.verbose), using_threads(run.threads):
            yield Session(contacts, people, run, plan, sizes)
    except (vaxnet.InputError, MemoryError) as fault:
        cause = "This does not fit in memory. Use a larger machine or a smaller input."
        click.echo(f"vaxnet: {cause if isinstance(fault, MemoryError) else fault}", err=True)
        raise SystemExit(BAD_INPUT) from None
    except vaxnet.SolverError as fault:
        click.echo(f"vaxnet: {fault}", err=True)
        raise SystemExit(SOLVER_FAILED) from None


@contextmanager
def _logging(verbose: bool) -> Iterator[None]:
    handler, logger = logging.StreamHandler(), logging.getLogger("vaxnet")
    handler.setFormatter(logging.Formatter("vaxnet: %(message)s"))
    handler.addFilter(lambda record: verbose or record.name != "vaxnet.stages")
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@Commands.declare
def inspect(reading: o.Contacts, table: o.People, run: o.Run) -> None:
    """Say what was read, and the epidemic threshold."""
    with _session(reading, table, run) as session:
        session.show(vaxnet.inspect(session.network(), **vars(table)))


@Commands.declare
def plan(
    disease: o.Disease,
    goal: o.Goal,
    *,
    budget: o.Budget = None,
    minimize: o.Minimize = "r",
    start: o.Start,
    fractional: o.Fractional = False,
    method: o.Method = "auto",
    exact: o.Exact = False,
    policy_by: o.PolicyBy = None,
    backtest: o.Backtest = True,
    table: o.People,
    group_by: o.GroupBy = None,
    outputs: o.PlanOutputs = (),
    scheduler: o.Scheduler = None,
    time_limit: o.TimeLimit = None,
    reading: o.Contacts,
    run: o.Run,
) -> None:
    """Choose whom to vaccinate."""
    with _session(reading, table, run) as session:
        session.expect(outputs, plans=True)
        problem = session.problem(disease, group_by or policy_by)
        with session.workers(scheduler, None if minimize == "r" else "Sampling") as workers:
            found = vaxnet.plan(
                problem,
                **vars(goal),
                budget=budget,
                minimize=minimize,
                fractional=fractional,
                method=method,
                backtest=backtest,
                exact=exact,
                policy_by=policy_by,
                time_limit=time_limit,
                **session.start(start),
                **workers,
            )
        session.show(found)
    if found.status == "unreachable":
        raise SystemExit(UNREACHABLE)


@Commands.declare
def groups(
    matrix: o.MatrixFile,
    grouping: o.Groups,
    disease: o.Disease,
    goal: o.Goal,
    *,
    budget: o.Budget = None,
    minimize: o.Minimize = "r",
    start: o.Start,
    outputs: o.PlanOutputs = (),
    time_limit: o.TimeLimit = None,
    run: o.Run,
) -> None:
    """Choose what share of each age or role to vaccinate."""
    given = dict(vars(matrix))
    table = o.People(id_column=given.pop("id_column"))
    with _session(o.Contacts(**given), table, run, sizes=grouping.sizes) as session:
        session.expect(outputs, plans=True)
        asked = {**vars(goal), "budget": budget, "minimize": minimize, "time_limit": time_limit}
        found = session.groups(grouping, disease, start, **asked)
        session.show(found)
    if found.status == "unreachable":
        raise SystemExit(UNREACHABLE)


@Commands.declare
def verify(
    reading: o.Contacts,
    plan: o.PlanFile,
    disease: o.Disease,
    goal: o.Goal,
    table: o.People,
    run: o.Run,
    sizes: o.Sizes = None,
) -> None:
    """Check a saved plan, or anyone's list of ids."""
    with _session(reading, table, run, plan, sizes) as session:
        verdict = vaxnet.verify(session.judged_on(disease), session.plan, **vars(goal), sizes=sizes)
        session.show(verdict)
    if not verdict.valid:
        raise SystemExit(INVALID)


@Commands.declare
def compare(
    disease: o.Disease,
    goal: o.Goal,
    *,
    budget: o.Budget = None,
    minimize: o.Minimize = "r",
    start: o.Start,
    table: o.People,
    outputs: o.Outputs = (),
    scheduler: o.Scheduler = None,
    time_limit: o.TimeLimit = None,
    reading: o.Contacts,
    run: o.Run,
) -> None:
    """Set every method side by side, with the bounds."""
    with _session(reading, table, run) as session:
        session.expect(outputs)
        with session.workers(scheduler, None if minimize == "r" else "Sampling") as workers:
            result = vaxnet.compare(
                session.problem(disease),
                **vars(goal),
                budget=budget,
                minimize=minimize,
                time_limit=time_limit,
                **session.start(start),
                **workers,
            )
        session.show(result if result.methods else result.plans["auto"])
    if not result.methods:
        raise SystemExit(UNREACHABLE)


@Commands.declare
def frontier(
    disease: o.Disease,
    *,
    points: o.Points = 20,
    minimize: o.Minimize = "r",
    budget: o.Most = None,
    start: o.Start,
    fractional: o.Fractional = False,
    table: o.People,
    grouping: o.Groups,
    outputs: o.Outputs = (),
    time_limit: o.TimeLimit = None,
    scheduler: o.Scheduler = None,
    reading: o.Contacts,
    run: o.Run,
) -> None:
    """Show what each step down in R, infections or harm costs."""
    with _session(reading, table, run, sizes=grouping.sizes) as session:
        session.expect(outputs)
        subject: vaxnet.Problem | vaxnet.GroupPlan
        if grouping.sizes or grouping.totals or grouping.orientation:
            # A budget of nothing is the quickest plan that holds the groups.
            subject = session.groups(grouping, disease, start, budget=0, minimize=minimize)
            start = o.Start()
        else:
            subject = session.problem(disease, grouping.policy_by)
            if grouping.policy_by:
                subject = vaxnet.plan(subject, policy_by=grouping.policy_by, budget=0)
        with session.workers(scheduler, "Solving") as workers:
            result = vaxnet.frontier(
                subject,
                points=points,
                fractional=fractional,
                minimize=minimize,
                budget=budget,
                time_limit=time_limit,
                **session.start(start),
                **workers,
            )
        session.show(result)


@Commands.declare
def simulate(
    disease: o.Disease,
    *,
    plan: o.PlanOption = None,
    runs: o.Runs = None,
    duration: o.Duration = None,
    start: o.Start,
    table: o.People,
    outputs: o.Outputs = (),
    chances: o.Chances = None,
    scheduler: o.Scheduler = None,
    reading: o.Contacts,
    run: o.Run,
) -> None:
    """Run outbreaks, with a plan and without."""
    with _session(reading, table, run, plan) as session:
        from vaxnet.io.output import TABLE_SUFFIXES, write_table

        session.expect(outputs)
        if chances:
            session.writable(chances, TABLE_SUFFIXES)
        with session.workers(scheduler, "Simulating") as workers:
            problem = session.problem(disease)
            result = vaxnet.simulate(
                problem,
                session.plan,
                runs=runs,
                duration=duration,
                **session.start(start),
                **workers,
            )
        if chances:
            write_table(result.chances(), chances)
        session.show(result)


@Commands.declare
def backtest(
    disease: o.Disease,
    goal: o.Goal,
    *,
    split: o.Split = None,
    budget: o.Budget = None,
    minimize: o.Minimize = "r",
    fractional: o.Fractional = False,
    method: o.Method = "auto",
    start: o.Start,
    table: o.People,
    outputs: o.Outputs = (),
    time_limit: o.TimeLimit = None,
    reading: o.Contacts,
    run: o.Run,
) -> None:
    """Plan on a log's earlier records, and judge on its later ones."""
    with _session(reading, table, run) as session:
        session.expect(outputs)
        result = vaxnet.backtest(
            session.problem(disease),
            split=split,
            **vars(goal),
            budget=budget,
            fractional=fractional,
            method=method,
            minimize=minimize,
            **session.start(start),
            time_limit=time_limit,
        )
        session.show(result.plan if result.plan.status == "unreachable" else result)
    if result.plan.status == "unreachable":
        raise SystemExit(UNREACHABLE)


@Commands.declare
def experiment(*, outputs: o.Outputs = (), reading: o.Contacts, run: o.Run) -> None:
    """Repeat the paper's experiment on this network."""
    with _session(reading, o.People(), run) as session:
        session.expect(outputs)
        session.show(vaxnet.paper.experiment(session.network()))
