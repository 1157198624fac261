"""One run of a command: its inputs, its outputs and its progress bar."""

import json
import shlex
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import click

import vaxnet
from vaxnet.api.writing import RESULT_SUFFIXES
from vaxnet.cli import options
from vaxnet.cluster import dask
from vaxnet.errors import InputError, printable, share
from vaxnet.intake.doses import open_plan
from vaxnet.intake.problem import Problem
from vaxnet.io.networks import as_network
from vaxnet.io.output import PAGE_SUFFIXES, check_output
from vaxnet.io.saved.files import PLAN_SUFFIXES
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Network, Reading
from vaxnet.model.plan import Plan
from vaxnet.model.quantities import SHARES
from vaxnet.report.terminal import describe


class Session:
    def __init__(
        self,
        contacts: options.Contacts,
        people: options.People,
        run: options.Run,
        plan: str | None,
        sizes: str | None,
    ) -> None:
        self.contacts, self.people, self.run = contacts, people, run
        self.inputs = [contacts.contacts, people.people, plan, sizes]
        if self.inputs.count("-") > 1:
            raise InputError(
                "Only one input can come from standard input. Give the others as files."
            )
        self.plan = open_plan(plan)
        # The plan that says how to read the contacts, and what the disease is.
        like = evidence_of(self.plan).individual if isinstance(self.plan, GroupPlan) else self.plan
        self._like = like if isinstance(like, Plan) else None
        self.outputs: dict[str, str] = {}
        self.read_seconds = 0.0
        self._network: Network | None = None
        self._problem: Problem | None = None
        self._assumed: tuple[str, ...] = ()

    def expect(self, outputs: tuple[str, ...], *, plans: bool = False) -> None:
        """Check the outputs before any work is done."""
        suffixes = (*PLAN_SUFFIXES, *PAGE_SUFFIXES) if plans else RESULT_SUFFIXES
        self.outputs = {path: self.writable(path, suffixes) for path in outputs}

    def writable(self, path: str, suffixes: Collection[str]) -> str:
        inputs = ["/dev/stdin" if given == "-" else given for given in self.inputs]
        return check_output(path, suffixes, inputs)

    def network(self) -> Network:
        """The contacts. Options that are not given follow a saved plan's."""
        given = {name: value for name, value in vars(self.contacts).items() if value is not None}
        source = given.pop("contacts")
        saved = evidence_of(self._like).reading if self._like else Reading()
        given["unweighted"] |= saved.unweighted
        self._network = as_network(source, replace(saved, **given))
        return self._network

    def problem(self, disease: options.Disease, group_by: str | None = None) -> Problem:
        started = time.perf_counter()
        given = self._values(disease)
        given["cost_curve"] = given.pop("cost_power")
        self._problem = Problem(
            self.network(),
            **given,
            group_by=group_by,
            like=self._like,
            **vars(self.people),
        )
        self.read_seconds = time.perf_counter() - started
        self._assumed = self._problem.network.notes + self._problem.notes
        return self._problem

    def groups(
        self, grouping: options.Groups, disease: options.Disease, start: options.Start, **asked: Any
    ) -> GroupPlan:
        values, reading = self._values(disease), dict(vars(self.contacts))
        own = {name: reading.pop(name) for name in ("sheet", "member", "encoding")}
        del values["latent_period"]  # It changes neither R nor a final size.
        matrix, power = reading.pop("contacts"), values.pop("cost_power")
        others = {
            "people": self.people.people,
            "cost_power": power,
            "first_case": start.first_cases,
        }
        _refuse(reading | others, "has no meaning for a matrix of groups")
        initial = self.start(start)["initial"]
        found = vaxnet.groups(
            matrix,
            **vars(grouping) | values | own | asked,
            initial=initial,
            id_column=self.people.id_column,
        )
        self._assumed, self.read_seconds = evidence_of(found).assumptions, found.seconds["read"]
        return found

    def judged_on(self, disease: options.Disease) -> Problem | str:
        """What `verify` is given: the problem or, for a plan from a matrix, that file."""
        if self._like or not isinstance(self.plan, GroupPlan):
            return self.problem(disease)
        given = vars(disease) | vars(self.people) | vars(self.contacts) | {"contacts": None}
        _refuse(given, "cannot be changed: a plan for a matrix is judged on its own disease")
        return self.contacts.contacts

    def _values(self, disease: options.Disease) -> dict[str, Any]:
        given = dict(vars(disease))
        for name in {*SHARES, "attack_rate"} & given.keys():
            given[name] = self.share(given[name], name)
        return given

    @staticmethod
    def share(typed: str | None, name: str) -> float | None:
        return None if typed is None else share(typed, name)

    def start(self, start: options.Start) -> dict[str, Any]:
        """How simulated outbreaks begin, as arguments for a library call."""
        initial = self.share(start.initial, "initial")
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
        unreachable = getattr(result, "status", None) == "unreachable"
        written = (
            []
            if unreachable
            else sorted(self.outputs, key=lambda path: self.outputs[path] in PAGE_SUFFIXES)
        )
        for path in written:
            self._write(result, path)
        if self.run.json:
            print(json.dumps(result.summary(), allow_nan=False))
            for note in self._assumed:
                click.echo(f"vaxnet: {printable(note)}", err=True)
        else:
            lines = describe(result, self._network, self._problem, self._assumed)
            lines += [f"Wrote {path}." for path in written]
            print("\n".join(map(printable, lines)).rstrip())
        if unreachable:
            why = " ".join(note for note in result.notes if note not in self._assumed)
            click.echo(f"vaxnet: {printable(why)}", err=True)

    def _write(self, result: Any, path: str) -> None:
        if self.outputs[path] not in PAGE_SUFFIXES:
            vaxnet.write(result, path)
        else:
            command = shlex.join(["vaxnet", *sys.argv[1:]])
            vaxnet.write_report(self._problem, result, path, command=command, seed=self.run.seed)


def _refuse(given: dict[str, Any], reason: str) -> None:
    """The first option that was given, which would otherwise be passed over in silence."""
    for name, value in given.items():
        if value is not None and value is not False and value != ():
            raise InputError(f"--{name.replace('_', '-')} {reason}. Leave it out.")
