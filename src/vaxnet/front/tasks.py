"""Each task: the options that it takes, and the library call that does it.

Nothing heavy is imported until one of them runs.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import vaxnet
from vaxnet.front import options as o
from vaxnet.spelling import option, options

if TYPE_CHECKING:
    from vaxnet.front.session import Session

Work = Callable[["Session"], Any]


class Task(NamedTuple):
    arguments: str
    options: frozenset[str]
    work: Work

    @property
    def plans(self) -> bool:
        """Whether its result is a plan, which can have a report."""
        return "title" in self.options


TASKS: dict[str, Task] = {}


def _task(arguments: str, *names: str) -> Callable[[Work], None]:
    """Enter a function that gives a session's result, as a task with these options."""

    def enter(work: Work) -> None:
        wanted = frozenset(" ".join((*names, o.EVERYWHERE)).split())
        TASKS[work.__name__] = Task(arguments, wanted, work)

    return enter


@_task("contacts", o.CONTACTS, o.PEOPLE)
def inspect(session: "Session") -> Any:
    """Say what was read, and the epidemic threshold."""
    return session.call(vaxnet.inspect, session.network())


@_task(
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
        idle = f"{option('group_by')} had no bearing: a plan by role is shown by its own column."
        return replace(result, warnings=(*result.warnings, idle))
    return result


@_task(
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
    result = session.call(vaxnet.restrict, session.problem(), doing="Sampling")
    given = dict.fromkeys(name for name in o.VACCINE.split() if name in session.given)
    if given and not session.anyone_dosed:
        idle = f"{options(given)} had no bearing: nobody has a dose, and a restriction gives none."
        return replace(result, warnings=(*result.warnings, idle))
    return result


@_task(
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


@_task("contacts plan", o.PROBLEM, o.TARGET, o.MATRIX, o.UNITS, "initial")
def verify(session: "Session") -> Any:
    """Check a saved plan, or anyone's list of ids."""
    if not session.is_for_matrix(session.plan):
        session.refuse(f"{o.MATRIX} initial", "goes with a plan for a matrix of groups")
        return session.call(vaxnet.verify, session.problem(), session.plan)
    if session.given.keys() - f"sizes {o.TARGET} {o.EVERYWHERE}".split():
        return session.call(vaxnet.verify, session.group_model(), session.plan)
    return session.call(vaxnet.verify, session.matrix(), session.plan)


@_task("contacts", o.PROBLEM, o.MATRIX, o.TARGET, o.AIM, o.UNITS, "ranking policy_by scheduler")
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


@_task(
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


@_task(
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


@_task("contacts", o.PROBLEM, o.TARGET, o.AIM, o.UNITS, "split fractional method policy_by")
def backtest(session: "Session") -> Any:
    """Plan on a log's earlier records, and judge on its later ones."""
    result = session.call(vaxnet.backtest, session.problem())
    return result.plan if result.plan.status == "unreachable" else result


@_task("contacts", o.CONTACTS, "output")
def experiment(session: "Session") -> Any:
    """Repeat the paper's experiment on this network."""
    return session.call(vaxnet.paper.experiment, session.network(alone=True))
