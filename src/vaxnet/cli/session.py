"""One run of a command: its inputs, its outputs and its progress bar."""

import json
import shlex
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import typer

import vaxnet
from vaxnet.api.problem import Problem
from vaxnet.api.values import share
from vaxnet.api.verification import opened
from vaxnet.cli import options, text
from vaxnet.cluster import dask
from vaxnet.errors import InputError, printable
from vaxnet.io.networks import as_network
from vaxnet.io.output import PAGE_SUFFIXES, check_output
from vaxnet.io.plans import PLAN_SUFFIXES
from vaxnet.model.network import Network, Reading
from vaxnet.model.plan import Plan, evidence_of
from vaxnet.model.population import SHARES
from vaxnet.report.saving import RESULT_SUFFIXES


class Session:
    def __init__(
        self, contacts: options.Contacts, people: options.People, run: options.Run, plan: str | None
    ) -> None:
        self.contacts, self.people, self.run = contacts, people, run
        self.inputs = [contacts.contacts, people.people, plan]
        if self.inputs.count("-") > 1:
            raise InputError(
                "Only one input can come from standard input. Give the others as files."
            )
        self.plan = opened(plan)
        self.outputs: dict[str, str] = {}
        self.read_seconds = 0.0
        self._network: Network | None = None
        self._problem: Problem | None = None

    def expect(self, outputs: list[str] | None, *, plans: bool = False) -> None:
        """Check the outputs before any work is done."""
        suffixes = (*PLAN_SUFFIXES, *PAGE_SUFFIXES) if plans else RESULT_SUFFIXES
        self.outputs = {path: self.writable(path, suffixes) for path in outputs or ()}

    def writable(self, path: str, suffixes: Collection[str]) -> str:
        inputs = ["/dev/stdin" if given == "-" else given for given in self.inputs]
        return check_output(path, suffixes, inputs)

    def network(self) -> Network:
        """The contacts. Options that are not given follow a saved plan's."""
        given = {name: value for name, value in vars(self.contacts).items() if value is not None}
        source = given.pop("contacts")
        saved = evidence_of(self.plan).reading if isinstance(self.plan, Plan) else Reading()
        given["unweighted"] |= saved.unweighted
        self._network = as_network(source, replace(saved, **given))
        return self._network

    def problem(self, disease: options.Disease, group_by: str | None = None) -> Problem:
        started = time.perf_counter()
        given = dict(vars(disease))
        given["cost_curve"] = given.pop("cost_power")
        for name in (*SHARES, "attack_rate"):
            given[name] = self.share(given[name], f"{name} (--{name.replace('_', '-')})")
        self._problem = Problem(
            self.network(),
            **given,
            group_by=group_by,
            like=self.plan if isinstance(self.plan, Plan) else None,
            **vars(self.people),
        )
        self.read_seconds = time.perf_counter() - started
        return self._problem

    @staticmethod
    def share(typed: str | None, name: str) -> float | None:
        return None if typed is None else share(typed, name)

    def start(self, start: options.Start) -> dict[str, Any]:
        """How simulated outbreaks begin, as arguments for a library call."""
        initial = self.share(start.initial, "initial share (--initial)")
        return {"initial": initial, "first_cases": start.first_cases or None, "seed": self.run.seed}

    @contextmanager
    def workers(self, scheduler: str | None, doing: str | None) -> Iterator[dict[str, Any]]:
        """The executor, and on a terminal a progress bar, as arguments for a library call."""
        with ExitStack() as stack:
            arguments = {"executor": stack.enter_context(dask.connected(scheduler))}
            if doing and sys.stderr.isatty():
                from rich import progress
                from rich.console import Console

                columns = (
                    progress.SpinnerColumn(),
                    *progress.Progress.get_default_columns(),
                    progress.TimeElapsedColumn(),
                )
                bar = stack.enter_context(
                    progress.Progress(*columns, console=Console(stderr=True), transient=True)
                )
                task = bar.add_task(doing, total=None)
                arguments["progress"] = lambda done, total: bar.update(
                    task, completed=done, total=total
                )
            yield arguments

    def show(self, result: Any) -> None:
        """Write the files, and then print the result."""
        if hasattr(result, "seconds"):
            result = replace(result, seconds={**result.seconds, "read": self.read_seconds})
        unreachable = isinstance(result, Plan) and result.status == "unreachable"
        written = (
            []
            if unreachable
            else sorted(self.outputs, key=lambda path: self.outputs[path] in PAGE_SUFFIXES)
        )
        for path in written:
            self._write(result, path)
        assert self._network is not None
        if self.run.json:
            print(json.dumps(result.summary(), allow_nan=False))
            for note in self._problem.network.notes + self._problem.notes if self._problem else ():
                typer.echo(f"vaxnet: {printable(note)}", err=True)
        else:
            lines = text.describe(result, self._network, self._problem) + [
                f"Wrote {path}." for path in written
            ]
            print("\n".join(map(printable, lines)).rstrip())
        if unreachable:
            typer.echo(f"vaxnet: {printable(' '.join(result.notes))}", err=True)

    def _write(self, result: Any, path: str) -> None:
        if self.outputs[path] not in PAGE_SUFFIXES:
            vaxnet.write(result, path)
        elif self._problem is not None:
            command = shlex.join(["vaxnet", *sys.argv[1:]])
            vaxnet.write_report(self._problem, result, path, command=command, seed=self.run.seed)
