"""The commands. Nothing heavy is imported until one of them runs."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import click

import vaxnet
from vaxnet.cli import interrupts
from vaxnet.cli.parsing import Command, Commands
from vaxnet.errors import OUT_OF_MEMORY
from vaxnet.front.tasks import TASKS, Task
from vaxnet.front.usages import as_flags
from vaxnet.spelling import spelled_by

INVALID, BAD_INPUT, UNREACHABLE, SOLVER_FAILED = 1, 2, 3, 4


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(vaxnet.__version__, message="vaxnet %(version)s")
def app() -> None:
    """Whom to vaccinate to stop an outbreak at the least cost, with a proof and a bound.

    Start with "vaxnet app", which opens a page, or: vaxnet plan contacts.csv --r0 2.4
    """


def _run(task: Task, given: dict[str, Any]) -> None:
    """Bad input and a numerical failure each end as one message, with an exit code of their own."""
    if given.get("threads", 0) > 0:
        os.environ["POLARS_MAX_THREADS"] = str(given["threads"])
    if prepare := click.get_current_context().obj:  # What the process does before heavy imports.
        prepare()
    from vaxnet.cli.output import progress_bar, show
    from vaxnet.front.session import Session
    from vaxnet.runtime import using_threads

    interrupts.reclaim()
    try:
        threads = using_threads(given.get("threads"))
        with spelled_by(as_flags), _logging("verbose" in given), threads:
            session = Session(given, plans=task.plans, watch=progress_bar)
            show(session, result := task.work(session))
    except (vaxnet.InputError, MemoryError) as fault:
        click.echo(
            f"vaxnet: {OUT_OF_MEMORY if isinstance(fault, MemoryError) else fault}", err=True
        )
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


for _name, _task in TASKS.items():
    app.add_command(Command(_name, _task, partial(_run, _task)))


@app.command("app")
@click.option(
    "--port", type=click.IntRange(0, 65_535), default=0, metavar="N", help="Default: any."
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def _serve(port: int, no_browser: bool) -> None:
    """Do it all in a page, served from this machine."""
    from vaxnet.app.server import serve

    try:
        with interrupts.ending_in_order():
            serve(port, browse=not no_browser)
    except vaxnet.InputError as fault:
        click.echo(f"vaxnet: {fault}", err=True)
        raise SystemExit(BAD_INPUT) from None
