"""The commands. Nothing heavy is imported until one of them runs."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

import vaxnet
from vaxnet.cli import interrupts
from vaxnet.cli import options as o
from vaxnet.cli.parsing import Command, Commands, as_flags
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


def _command(arguments: str, *names: str) -> Callable[[Callable[["Session"], Any]], None]:
    """Declare a function that gives a session's result, as a command with these options."""

    def declare(work: Callable[["Session"], Any]) -> None:
        run = partial(_run, work)
        app.add_command(Command(work.__name__, arguments, " ".join(names), run, work.__doc__))

    return declare


def _run(work: Callable[["Session"], Any], given: dict[str, Any]) -> None:
    """Bad input and a numerical failure each end as one message, with an exit code of their own."""
    if given.get("threads", 0) > 0:
        os.environ["POLARS_MAX_THREADS"] = str(given["threads"])
    if prepare := click.get_current_context().obj:  # What the process does before heavy imports.
        prepare()
    from vaxnet.cli.session import Session
    from vaxnet.runtime import using_threads

    interrupts.reclaim()
    try:
        threads = using_threads(given.get("threads"))
        with spelled_by(as_flags), _logging("verbose" in given), threads:
            session = Session(given, plans=work.__name__ in ("plan", "restrict", "groups"))
            session.show(result := work(session))
    except (vaxnet.InputError, MemoryError) as fault:
        cause = "This does not fit in memory. Use a larger machine or a smaller input."
        click.echo(f"vaxnet: {cause if isinstance(fault, MemoryError) else fault}", err=True)
        raise SystemExit(BAD_INPUT) from None
    except vaxnet.SolverError as fault:
        click.echo(f"vaxnet: {fault}", err=True)
        raise SystemExit(SOLVER_FAILED) from None
    if getattr(result, "status", None) == "unreachable":
        raise SystemExit(UNREACHABLE)
    if not getattr(result, "valid", True):
        raise SystemExit(INVALID)


@contextmanager
def _logging(verbose: bool) -> Iterator[None]:
    logger = logging.getLogger("vaxnet")
    handler = logging.StreamHandler()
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


@_command("contacts", o.CONTACTS, o.PEOPLE)
def inspect(session: "Session") -> Any:
    """Say what was read, and the epidemic threshold."""
    return session.call(vaxnet.inspect, session.network())


@_command(
    "contacts",
    o.PROBLEM,
    o.TARGET,
    o.AIM,
    o.HEADING,
    "fractional method exact policy_by backtest group_by scheduler",
)
def plan(session: "Session") -> Any:
    """Choose whom to vaccinate."""
    session.given.setdefault("backtest", True)
    result = session.call(vaxnet.plan, session.problem(), doing="Sampling")
    if {"group_by", "policy_by"} <= session.given.keys():
        idle = "--group-by had no bearing: a plan by role is shown by its own column."
        return replace(result, warnings=(*result.warnings, idle))
    return result


@_command(
    "contacts",
    f"{o.CONTACTS} {o.PEOPLE} {o.DISEASE} horizon in_order",
    o.UNITS,
    o.TARGET,
    o.AIM,
    o.HEADING,
    "method exact backtest scheduler",
)
def restrict(session: "Session") -> Any:
    """Choose which contact to give up."""
    session.given.setdefault("backtest", True)
    return session.call(vaxnet.restrict, session.problem(), doing="Sampling")


@_command(
    "matrix",
    o.FILE,
    o.DISEASE,
    o.CALENDAR,
    o.MATRIX,
    o.TARGET,
    o.AIM,
    o.HEADING,
    "id_column policy_by scheduler measures",
)
def groups(session: "Session") -> Any:
    """Choose what share of each age or role to vaccinate."""
    return session.groups()


@_command("contacts plan", o.PROBLEM, o.TARGET, o.MATRIX, o.UNITS, "initial")
def verify(session: "Session") -> Any:
    """Check a saved plan, or anyone's list of ids."""
    if not session.is_for_matrix(session.plan):
        session.refuse(f"{o.MATRIX} initial", "goes with a plan for a matrix of groups")
        return session.call(vaxnet.verify, session.problem(), session.plan)
    if session.given.keys() - f"sizes {o.TARGET} {o.EVERYWHERE}".split():
        return session.call(vaxnet.verify, session.group_model(), session.plan)
    return session.call(vaxnet.verify, session.matrix(), session.plan)


@_command("contacts", o.PROBLEM, o.MATRIX, o.TARGET, o.AIM, o.UNITS, "ranking policy_by scheduler")
def compare(session: "Session") -> Any:
    """Set every method side by side, with the bounds."""
    if session.has_matrix:
        subject: Any = session.groups()
        session.spend(f"{o.TARGET} budget minimize initial")
    else:
        session.refuse("policy_by", "is compared by vaxnet plan, which shows the rules beside it")
        subject = session.problem()
    result = session.call(vaxnet.compare, subject, doing="Sampling")
    return result if result.methods else result.plans["auto"]


@_command(
    "contacts",
    o.PROBLEM,
    o.MATRIX,
    o.AIM,
    o.UNITS,
    "points fractional policy_by scheduler outbreak_size",
)
def frontier(session: "Session") -> Any:
    """Show what each step down in R, infections, harm or risk costs."""
    if session.has_matrix:
        subject: Any = session.group_model()
        session.spend("outbreak_size")
    elif "policy_by" in session.given:
        subject = session.call(vaxnet.plan, session.problem(), budget=0, time_limit=None)
        session.spend("initial first_cases outbreak_size")
    else:
        subject = session.problem()
    return session.call(vaxnet.frontier, subject, doing="Solving")


@_command(
    "contacts",
    o.PROBLEM,
    o.MATRIX,
    o.START,
    o.UNITS,
    "plan runs duration output chances scheduler outbreak_size",
)
def simulate(session: "Session") -> Any:
    """Run outbreaks, with a plan and without."""
    subject = session.group_model() if session.has_matrix else session.problem()
    return session.call(vaxnet.simulate, subject, session.plan, doing="Simulating")


@_command("contacts", o.PROBLEM, o.TARGET, o.AIM, o.UNITS, "split fractional method policy_by")
def backtest(session: "Session") -> Any:
    """Plan on a log's earlier records, and judge on its later ones."""
    result = session.call(vaxnet.backtest, session.problem())
    return result.plan if result.plan.status == "unreachable" else result


@_command("contacts", o.CONTACTS, "output")
def experiment(session: "Session") -> Any:
    """Repeat the paper's experiment on this network."""
    return session.call(vaxnet.paper.experiment, session.network(alone=True))
