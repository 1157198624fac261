"""One run of a command: its inputs, its calls with their progress bar, and its outputs."""

import inspect
import json
import shlex
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from typing import Any

import click

import vaxnet
from vaxnet.api.writing import RESULT_SUFFIXES
from vaxnet.cli import options
from vaxnet.cli.parsing import USAGES
from vaxnet.cluster import dask
from vaxnet.errors import InputError, bad, printable, share
from vaxnet.intake.doses import open_plan
from vaxnet.intake.precedents import earlier_plan
from vaxnet.intake.problem import Problem
from vaxnet.intake.ranges import RANGED, number_or_range
from vaxnet.intake.timing import number_or_length
from vaxnet.io.networks import as_network
from vaxnet.io.output import PAGE_SUFFIXES, TABLE_SUFFIXES, check_output, write_table
from vaxnet.io.saved.files import PLAN_SUFFIXES
from vaxnet.io.tables.selection import conditions_of, require_used
from vaxnet.model.base_plan import BasePlan, evidence_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Network, Reading
from vaxnet.report.terminal import describe
from vaxnet.runtime import Progress
from vaxnet.spelling import option

_INPUTS = ("people", "plan", "sizes", "like", "after", "measures", "costs")


class Session:
    """`given` holds the options that were typed, by their names in Python."""

    def __init__(self, given: dict[str, Any], *, plans: bool) -> None:
        self.source = given.pop("matrix", None) or given.pop("contacts")
        sources = self.source if isinstance(self.source, tuple) else (self.source,)
        inputs = [*sources, *given.get("ranking", ()), *map(given.get, _INPUTS)]
        if inputs.count("-") > 1:
            raise InputError(
                "Only one input can come from standard input. Give the others as files."
            )
        inputs = ["/dev/stdin" if path == "-" else path for path in inputs]
        suffixes = (*PLAN_SUFFIXES, *PAGE_SUFFIXES) if plans else RESULT_SUFFIXES
        paths = given.get("output", ())
        self.plans = plans
        self.outputs = {path: check_output(path, suffixes, inputs) for path in paths}
        if not set(self.outputs.values()) & set(PAGE_SUFFIXES):
            for name in sorted(given.keys() & options.HEADING.split()):
                raise bad(name, f"is for a report. Add {option('output', 'report.html')}.")
        if "chances" in given:
            check_output(given["chances"], TABLE_SUFFIXES, inputs)
        self.plan = open_plan(given.pop("plan", None))
        for name in given.keys() & {"like", "after"}:
            given[name] = earlier_plan(given[name], name)
        for name, value in given.items():
            if name in RANGED:
                given[name] = number_or_range(value, name)
            elif USAGES[name].value == "T":
                given[name] = number_or_length(value, name)
            elif USAGES[name].value == "SHARE":
                given[name] = share(value, name)
        if "where" in given:
            given["where"] = conditions_of(given["where"])
        self.given = given
        self._read_seconds = 0.0
        self._network: Network | None = None
        self._problem: Problem | None = None
        self._assumed: tuple[str, ...] = ()

    @property
    def like(self) -> Any:
        """The plan that says how to read the contacts, and what the disease is."""
        return self.given.get("after") or self.given.get("like") or self.plan

    @staticmethod
    def is_for_matrix(plan: Any) -> bool:
        return isinstance(plan, GroupPlan) and evidence_of(plan).mixing is not None

    @property
    def has_matrix(self) -> bool:
        return bool(self.given.keys() & options.MATRIX.split()) or self.is_for_matrix(self.like)

    def matrix(self) -> str:
        if isinstance(self.source, tuple):
            raise InputError("Groups have one matrix, and several files were given. Keep one.")
        return str(self.source)

    def call(self, work: Callable[..., Any], *subjects: Any, doing: str = "", **own: Any) -> Any:
        """A library call, with each given option that it has a parameter for.

        One that is `doing` something long also gets the workers, and on a terminal a progress bar.
        """
        parameters = inspect.signature(work).parameters
        arguments = {name: value for name, value in self.given.items() if name in parameters}
        with ExitStack() as stack:
            if doing:
                own["executor"] = stack.enter_context(dask.connected(self.given.get("scheduler")))
            if doing and sys.stderr.isatty():
                own["progress"] = _progress_bar(doing, stack)
            return work(*subjects, **arguments | own)

    def refuse(self, names: str, reason: str) -> None:
        """The first of these that was given, which would otherwise be passed over in silence."""
        for name in names.split():
            if name in self.given:
                raise bad(name, f"{reason}. Leave it out.")

    def spend(self, names: str) -> None:
        """These have had their effect, and later calls are not to get them."""
        for name in names.split():
            self.given.pop(name, None)

    def network(self, *, alone: bool = False) -> Network:
        """The contacts. Options that are not given follow a saved plan's.

        They are `alone` if no other table will be read.
        """
        given = {name: self.given[name] for name in options.CONTACTS.split() if name in self.given}
        saved = evidence_of(self.like).reading if isinstance(self.like, BasePlan) else Reading()
        saved = saved.for_later_records() if "after" in self.given else saved
        saved = replace(saved, in_order=self.given.get("in_order", saved.in_order))
        self._network = as_network(self.source, replace(saved, **given))
        require_used(given.get("where") if alone else None, self._network.notes)
        return self._network

    def problem(self) -> Problem:
        started = time.perf_counter()
        group_by = self.given.get("group_by", self.given.get("policy_by"))
        own: dict[str, Any] = {"group_by": group_by}
        if isinstance(self.plan, BasePlan) and not self.given.keys() & {"like", "after"}:
            own["like"] = self.plan
        problem: Problem = self.call(Problem, self.network(), **own)
        self._problem = problem
        self._read_seconds = time.perf_counter() - started
        self._assumed = problem.network.notes + problem.notes
        return problem

    def groups(self, **own: Any) -> GroupPlan:
        for_people = (
            options.CONTACTS.removeprefix(options.FILE)
            + " people cost_curve first_cases in_order by cut costs"
        )
        self.refuse(for_people, "has no meaning for a matrix of groups")
        sizes = self.given.pop("sizes", None)
        plan: GroupPlan = self.call(vaxnet.groups, self.matrix(), sizes, doing="Solving", **own)
        self._read_seconds = plan.seconds["read"]
        self._assumed = evidence_of(plan).assumptions
        if "latent_period" in self.given and plan.schedule is None:
            self._assumed += ("The latent period changes neither R nor a final size.",)
        return plan

    def group_model(self) -> GroupPlan:
        """The groups and their disease, as a plan with no doses and no time to search."""
        own: dict[str, Any] = dict.fromkeys(("target_r", "decay", "target_risk"))
        if self.plan is not None and not self.given.keys() & {"like", "after"}:
            own["like"] = self.plan
        model = self.groups(budget=0, time_limit=0, **own)
        self.spend("initial")
        return model

    def show(self, result: Any) -> None:
        """Write the files, and then print the result."""
        if hasattr(result, "seconds"):
            result = replace(result, seconds={**result.seconds, "read": self._read_seconds})
        unreachable = getattr(result, "status", None) == "unreachable"
        outputs = {} if unreachable and not self.plans else self.outputs
        written = sorted(outputs, key=lambda path: outputs[path] in PAGE_SUFFIXES)
        if "chances" in self.given:
            write_table(result.chances(), self.given["chances"])
        for path in written:
            if outputs[path] in PAGE_SUFFIXES:
                command = shlex.join(["vaxnet", *sys.argv[1:]])
                self.call(vaxnet.write_report, self._problem, result, path, command=command)
            else:
                vaxnet.write(result, path)
        if "json" in self.given:
            print(json.dumps(result.summary(), allow_nan=False))
            for note in self._assumed:
                click.echo(f"vaxnet: {printable(note)}", err=True)
        else:
            lines = describe(result, self._network, self._problem, self._assumed)
            lines += [f"Wrote {path}." for path in written]
            print("\n".join(map(printable, lines)).rstrip())
        if unreachable:
            click.echo(f"vaxnet: {printable(' '.join(result.notes[:2]))}", err=True)


def _progress_bar(doing: str, stack: ExitStack) -> Progress:
    """It appears when there is first some progress to show."""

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

    return update
