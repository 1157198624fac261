"""The commands and their options. Nothing heavy is imported until one of them runs."""

import atexit
import gc
import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

import vaxnet
from vaxnet.cli import options as o

if TYPE_CHECKING:
    from vaxnet.cli.session import Session

INVALID, BAD_INPUT, UNREACHABLE, INTERRUPTED = 1, 2, 3, 130
_ending = threading.RLock()  # Taken by whichever thread first hears Ctrl-C.

app = typer.Typer(
    rich_markup_mode=None,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"vaxnet {vaxnet.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Whom to vaccinate to stop an outbreak at the least cost, with a proof and a bound.

    Start with: vaxnet plan contacts.csv --r0 2.4
    """


@contextmanager
def _session(
    contacts: o.Contacts, people: o.People, run: o.Run, plan: str | None = None
) -> Iterator["Session"]:
    """Bad input ends as one message and exit code 2."""
    if run.threads and run.threads > 0:
        os.environ["POLARS_MAX_THREADS"] = str(run.threads)
    from vaxnet.cli.session import Session
    from vaxnet.runtime import using_threads

    if signal.getsignal(signal.SIGINT) is _interrupt:  # Importing Polars has put its own in front.
        signal.signal(signal.SIGINT, _interrupt)

    try:
        with using_threads(run.threads):
            yield Session(contacts, people, run, plan)
    except (vaxnet.InputError, MemoryError) as fault:
        cause = "This does not fit in memory. Use a larger machine or a smaller input."
        typer.echo(f"vaxnet: {cause if isinstance(fault, MemoryError) else fault}", err=True)
        raise typer.Exit(BAD_INPUT) from None


@app.command()
@o.flattened
def inspect(reading: o.Contacts, table: o.People, run: o.Run) -> None:
    """Say what was read, and the epidemic threshold."""
    with _session(reading, table, run) as session:
        session.show(vaxnet.inspect(session.network(), **vars(table)))


@app.command()
@o.flattened
def plan(
    disease: o.Disease,
    goal: o.Goal,
    *,
    budget: o.Budget = None,
    fractional: o.Fractional = False,
    method: o.Method = "auto",
    table: o.People,
    group_by: o.GroupBy = None,
    outputs: o.PlanOutputs = None,
    time_limit: o.TimeLimit = None,
    reading: o.Contacts,
    run: o.Run,
) -> None:
    """Choose whom to vaccinate."""
    with _session(reading, table, run) as session:
        session.expect(outputs, plans=True)
        problem = session.problem(disease, group_by)
        found = vaxnet.plan(
            problem,
            **vars(goal),
            budget=budget,
            fractional=fractional,
            method=method,
            time_limit=time_limit,
        )
        session.show(found)
    if found.status == "unreachable":
        raise typer.Exit(UNREACHABLE)


@app.command()
@o.flattened
def verify(
    reading: o.Contacts,
    plan: o.PlanFile,
    disease: o.Disease,
    goal: o.Goal,
    table: o.People,
    run: o.Run,
) -> None:
    """Check a saved plan, or anyone's list of ids."""
    with _session(reading, table, run, plan) as session:
        verdict = vaxnet.verify(session.problem(disease), session.plan, **vars(goal))
        session.show(verdict)
    if not verdict.valid:
        raise typer.Exit(INVALID)


@app.command()
@o.flattened
def compare(
    disease: o.Disease,
    goal: o.Goal,
    *,
    budget: o.Budget = None,
    table: o.People,
    outputs: o.Outputs = None,
    time_limit: o.TimeLimit = None,
    reading: o.Contacts,
    run: o.Run,
) -> None:
    """Set every method side by side, with the bounds."""
    with _session(reading, table, run) as session:
        session.expect(outputs)
        result = vaxnet.compare(
            session.problem(disease), **vars(goal), budget=budget, time_limit=time_limit
        )
        session.show(result if result.methods else result.plans["auto"])
    if not result.methods:
        raise typer.Exit(UNREACHABLE)


@app.command()
@o.flattened
def frontier(
    disease: o.Disease,
    *,
    points: o.Points = 20,
    fractional: o.Fractional = False,
    table: o.People,
    outputs: o.Outputs = None,
    time_limit: o.TimeLimit = None,
    scheduler: o.Scheduler = None,
    reading: o.Contacts,
    run: o.Run,
) -> None:
    """Show what each step down in R costs."""
    with _session(reading, table, run) as session:
        session.expect(outputs)
        with session.workers(scheduler, "Solving") as workers:
            problem = session.problem(disease)
            result = vaxnet.frontier(
                problem, points=points, fractional=fractional, time_limit=time_limit, **workers
            )
        session.show(result)


@app.command()
@o.flattened
def simulate(
    disease: o.Disease,
    *,
    plan: o.PlanOption = None,
    runs: o.Runs = None,
    duration: o.Duration = None,
    initial: o.Initial = None,
    first_cases: o.FirstCases = None,
    table: o.People,
    outputs: o.Outputs = None,
    scheduler: o.Scheduler = None,
    reading: o.Contacts,
    run: o.Run,
) -> None:
    """Run outbreaks, with a plan and without."""
    with _session(reading, table, run, plan) as session:
        session.expect(outputs)
        share = session.share(initial, "initial share (--initial)")
        with session.workers(scheduler, "Simulating") as workers:
            problem = session.problem(disease)
            result = vaxnet.simulate(
                problem,
                session.plan,
                runs=runs,
                duration=duration,
                seed=run.seed,
                initial=share,
                first_cases=first_cases or None,
                **workers,
            )
        session.show(result)


@app.command()
@o.flattened
def experiment(*, outputs: o.Outputs = None, reading: o.Contacts, run: o.Run) -> None:
    """Repeat the paper's experiment on this network."""
    with _session(reading, o.People(), run) as session:
        session.expect(outputs)
        session.show(vaxnet.paper.experiment(session.network()))


def _interrupt(*_: object) -> None:
    """End at once. An exception could be swallowed by a compiler or held up by other threads."""
    _ending.acquire()
    for path in list(getattr(sys.modules.get("vaxnet.io.output"), "unfinished", ())):
        path.unlink(missing_ok=True)
    os.write(2, b"\x1b[?25h\n" * os.isatty(2) + b"vaxnet: interrupted.\n")
    os._exit(INTERRUPTED)


def _end_on_ctrl_c() -> None:
    """Python runs a handler only once a long native call returns, so a thread listens as well."""
    heard, told = socket.socketpair()
    told.setblocking(False)

    def listen() -> None:
        with heard, told:
            while signal.SIGINT not in heard.recv(1):
                pass
        _interrupt()

    signal.signal(signal.SIGINT, _interrupt)
    signal.set_wakeup_fd(told.fileno())
    threading.Thread(target=listen, daemon=True).start()


def main() -> None:
    _end_on_ctrl_c()
    # Searching the libraries' objects for cycles, as they load and at exit, would slow a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("vaxnet: %(message)s"))
    logger = logging.getLogger("vaxnet")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    app(prog_name="vaxnet")
