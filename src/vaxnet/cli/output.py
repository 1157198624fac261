"""What a command writes and prints, and its progress bar."""

import json
import shlex
import sys
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from typing import Any

import click

from vaxnet.errors import printable
from vaxnet.front.session import Session
from vaxnet.report.terminal import describe
from vaxnet.runtime import Progress


def show(session: Session, result: Any) -> None:
    """Write the files, and then print the result."""
    if hasattr(result, "seconds"):
        result = replace(result, seconds={**result.seconds, "read": session.read_seconds})
    written = session.write(result) + session.pages
    for path in session.pages:
        session.report(result, path, shlex.join(["vaxnet", *sys.argv[1:]]))
    if "json" in session.given:
        print(json.dumps(result.summary(), allow_nan=False))
        for note in session.assumed:
            click.echo(f"vaxnet: {printable(note)}", err=True)
    else:
        lines = describe(result, session.contacts, session.posed, session.assumed)
        lines += [f"Wrote {path}." for path in written]
        print("\n".join(map(printable, lines)).rstrip())
    if getattr(result, "status", None) == "unreachable":
        click.echo(f"vaxnet: {printable(' '.join(result.notes[:2]))}", err=True)


def progress_bar(doing: str, stack: ExitStack) -> Progress | None:
    """On a terminal, it appears when there is first some progress to show."""

    @cache
    def shown() -> tuple[Any, Any]:
        from rich import progress
        from rich.console import Console

        columns = (*progress.Progress.get_default_columns(), progress.TimeElapsedColumn())
        console = Console(stderr=True)
        bar = progress.Progress(progress.SpinnerColumn(), *columns, console=console, transient=True)
        return stack.enter_context(bar), bar.add_task(doing)

    def update(done: int, total: int) -> None:
        bar, task = shown()
        bar.update(task, completed=done, total=total)

    return update if sys.stderr.isatty() else None
