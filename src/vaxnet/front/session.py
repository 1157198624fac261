"""One run of a task: its inputs, its calls and its outputs."""

import inspect
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import vaxnet
from vaxnet import defaults
from vaxnet.api.writing import RESULT_SUFFIXES, reported
from vaxnet.cluster import dask
from vaxnet.errors import InputError, bad, share
from vaxnet.front import options
from vaxnet.front.usages import USAGES
from vaxnet.intake.doses import open_plan
from vaxnet.intake.precedents import earlier_plan
from vaxnet.intake.problem import Problem, scenario_of
from vaxnet.intake.ranges import RANGED, number_or_range
from vaxnet.intake.timing import number_or_length
from vaxnet.io.networks import as_network
from vaxnet.io.output import PAGE_SUFFIXES, TABLE_SUFFIXES, check_output, write_table
from vaxnet.io.saved.files import PLAN_SUFFIXES
from vaxnet.io.tables.selection import conditions_of, require_used
from vaxnet.model.base_plan import BasePlan, evidence_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.model.network import Network, Reading
from vaxnet.report.opening import Heading
from vaxnet.runtime import Progress
from vaxnet.spelling import option

if TYPE_CHECKING:
    from vaxnet.studies.dossier import Dossier

Watch = Callable[[str, ExitStack], Progress | None]  # From what is being done, to whom to tell.
_INPUTS = ("people", "plan", "sizes", "like", "after", "measures", "costs")


class Session:
    """`given` holds the options that were typed, by their names in Python.

    Once they are read, `contacts` is the network and `posed` the problem. `assumed` says how.
    """

    def __init__(self, given: dict[str, Any], *, plans: bool, watch: Watch | None = None) -> None:
        self.watch = watch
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
        self.pages = [path for path, suffix in self.outputs.items() if suffix in PAGE_SUFFIXES]
        self.heading = Heading(
            given.get("title"), given.get("disease_name"), given.get("harm_unit")
        )
        if not self.pages:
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
        self.read_seconds = 0.0
        self.contacts: Network | None = None
        self.posed: Problem | None = None
        self.assumed: tuple[str, ...] = ()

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

    @property
    def anyone_dosed(self) -> bool:
        people = scenario_of(self.posed).situation.population
        return bool(people.coverage.any() or people.offered.any())

    def matrix(self) -> str:
        if isinstance(self.source, tuple):
            raise InputError("Groups have one matrix, and several files were given. Keep one.")
        return str(self.source)

    def call(self, work: Callable[..., Any], *subjects: Any, doing: str = "", **own: Any) -> Any:
        """A library call, with each given option that it has a parameter for.

        One that is `doing` something long also gets the workers, and is watched.
        """
        parameters = inspect.signature(work).parameters
        arguments = {name: value for name, value in self.given.items() if name in parameters}
        with ExitStack() as stack:
            if doing:
                own["executor"] = stack.enter_context(dask.connected(self.given.get("scheduler")))
            if doing and self.watch:
                own["progress"] = self.watch(doing, stack)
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
        self.contacts = as_network(self.source, replace(saved, **given))
        require_used(given.get("where") if alone else None, self.contacts.notes)
        return self.contacts

    def problem(self) -> Problem:
        started = time.perf_counter()
        group_by = self.given.get("group_by", self.given.get("policy_by"))
        own: dict[str, Any] = {"group_by": group_by}
        if isinstance(self.plan, BasePlan) and not self.given.keys() & {"like", "after"}:
            own["like"] = self.plan
        problem: Problem = self.call(Problem, self.network(), **own)
        self.posed = problem
        self.read_seconds = time.perf_counter() - started
        self.assumed = problem.network.notes + problem.notes
        return problem

    def groups(self, **own: Any) -> GroupPlan:
        for_people = (
            options.CONTACTS.removeprefix(options.FILE)
            + " people cost_curve first_cases in_order by cut costs"
        )
        self.refuse(for_people, "has no meaning for a matrix of groups")
        sizes = self.given.pop("sizes", None)
        plan: GroupPlan = self.call(vaxnet.groups, self.matrix(), sizes, doing="Solving", **own)
        self.read_seconds = plan.seconds["read"]
        self.assumed = evidence_of(plan).assumptions
        if "latent_period" in self.given and plan.schedule is None:
            self.assumed += ("The latent period changes neither R nor a final size.",)
        return plan

    def group_model(self) -> GroupPlan:
        """The groups and their disease, as a plan with no doses and no time to search."""
        own: dict[str, Any] = dict.fromkeys(("target_r", "decay", "target_risk"))
        if self.plan is not None and not self.given.keys() & {"like", "after"}:
            own["like"] = self.plan
        model = self.groups(budget=0, time_limit=0, **own)
        self.spend("initial")
        return model

    def write(self, result: Any) -> list[str]:
        """Every output but a report, which takes longer. It gives their paths."""
        if "chances" in self.given:
            write_table(result.chances(), self.given["chances"])
        if getattr(result, "status", None) == "unreachable" and not self.plans:
            return []
        paths = [path for path in self.outputs if path not in self.pages]
        for path in paths:
            vaxnet.write(result, path)
        return paths

    def report(self, plan: Any, path: str, command: str) -> "Dossier":
        seed = self.given.get("seed", defaults.SEED)
        return reported(self.posed, plan, path, self.heading, command, seed)
