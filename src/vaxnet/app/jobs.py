"""What a worker does for each step. It tells the server of its results in plain values."""

import base64
import os
import traceback
from collections.abc import Callable
from contextlib import ExitStack, chdir, suppress
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

import vaxnet
from vaxnet.app.samples import EXAMPLE_FILES, EXAMPLES
from vaxnet.errors import OUT_OF_MEMORY, InputError, SolverError, doubts
from vaxnet.front.answers import Request, request_of
from vaxnet.front.labels import DOWNLOADS, as_labels
from vaxnet.front.options import HEADING
from vaxnet.front.session import Session
from vaxnet.front.tasks import TASKS
from vaxnet.intake.assumptions import group_assumptions
from vaxnet.intake.mixing import R0_NOTE
from vaxnet.io import glimpses
from vaxnet.io.tables.selection import conditions_of
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.network import Network, Reading
from vaxnet.report import findings, opening, terminal, wording
from vaxnet.report.plots import charts, drawing, group_charts
from vaxnet.report.plots.sheets import svg_of
from vaxnet.runtime import Progress
from vaxnet.spelling import spelled_by

Tell = Callable[[dict[str, Any]], None]
_PREVIEW_SECONDS = 5.0  # For what ranges would need, which a preview does not show.


def run(name: str, tell: Tell, arguments: tuple[Any, ...]) -> None:
    """Whatever goes wrong is told as a `fault`: a message, and the parameter that it is about."""
    try:
        with spelled_by(as_labels):
            _JOBS[name](tell, *arguments)
    except (InputError, SolverError) as fault:
        tell({"fault": (str(fault), getattr(fault, "parameter", None))})
    except MemoryError:
        tell({"fault": (OUT_OF_MEMORY, None)})
    except Exception as fault:
        traceback.print_exc()
        cause = f"vaxnet itself failed here ({type(fault).__name__}). Please report that."
        tell({"fault": (cause, None)})


def _done(task: str, given: dict[str, Any]) -> tuple[Session, Any]:
    session = Session(dict(given), plans=TASKS[task].plans)
    return session, TASKS[task].work(session)


def _for_no_report(request: Request) -> dict[str, Any]:
    return {name: value for name, value in request.given.items() if name not in HEADING.split()}


def _picture(ax: Axes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg_of(ax)).decode()}"


def reading(tell: Tell, request: Request) -> None:
    """Each file's first rows are told even if they cannot be understood, since a role may help."""
    given = request.given
    own = {each.name: given[each.name] for each in fields(Reading) if each.name in given}
    asked = replace(Reading(**own), where=conditions_of(given.get("where")))
    ids, network = given.get("id_column"), None
    try:
        if request.task == "groups":
            _matrix_read(tell, given)
        else:
            network = _contacts_read(tell, given)
    finally:
        looks: dict[str, Callable[[str], glimpses.Glimpse | None]] = {
            "contacts": lambda path: glimpses.of_contacts(path, asked),
            "people": lambda path: glimpses.of_people(path, asked, ids, network),
            "matrix": lambda path: glimpses.of_matrix(path, asked),
            "sizes": lambda path: glimpses.of_sizes(path, asked, ids, given["matrix"]),
        }
        tables = {}
        for name in filter(given.get, looks):
            with suppress(InputError):
                if glimpse := looks[name](given[name]):
                    tables[name] = asdict(glimpse)
        tell({"tables": tables})


def _contacts_read(tell: Tell, given: dict[str, Any]) -> Network:
    session, result = _done("inspect", given)
    network = session.contacts
    assert network is not None
    first = terminal.first_contacts(result)
    tell(
        {
            "lines": [f"{wording.network_line(network)}.", *wording.hubs_line(network)],
            "notes": wording.undoubted(result.notes),
            "warnings": result.warnings,
            "first_contacts": first,
            "picture": _picture(drawing.contacts(network)) if network.contacts else None,
        }
    )
    return network


def _matrix_read(tell: Tell, given: dict[str, Any]) -> None:
    """No disease has been named yet, so the picture is scaled to an R0 of 1."""
    model = Session(given | {"r0": "1"}, plans=False).group_model()
    assumed = (R0_NOTE, *group_assumptions(evidence_of(model).situation))
    first, *notes = (
        note for note in evidence_of(model).assumptions if not note.startswith(assumed)
    )
    ax = group_charts.mixing(model)
    ax.figure.axes[-1].set_ylabel("Cases, if R0 were 1")
    said = {"lines": [first], "notes": wording.undoubted(notes), "warnings": doubts(notes)}
    tell(said | {"picture": _picture(ax)})


def no_action(tell: Tell, request: Request) -> None:
    given = _for_no_report(request)
    session = Session(dict(given), plans=False)
    nothing: dict[str, Any] = {"budget": 0.0, "time_limit": _PREVIEW_SECONDS, "initial": None}
    if request.task == "groups":
        plan = session.groups(**nothing)
        once = evidence_of(plan).situation.disease.caught_once
        simulation = _done("simulate", given)[1] if once else None
    else:
        problem = session.problem()
        plan = session.call(vaxnet.plan, problem, backtest=False, first_cases=None, **nothing)
        simulation = session.call(vaxnet.simulate, problem)
    of_reading = session.contacts.warnings if session.contacts else ()
    warnings = dict.fromkeys((*plan.warnings, *(simulation.warnings if simulation else ())))
    tell(
        {
            "lines": findings.with_no_action(plan, simulation),
            "notes": wording.undoubted(simulation.notes) if simulation else (),
            "warnings": [warning for warning in warnings if warning not in of_reading],
            "picture": _picture(charts.epidemic(simulation)) if simulation else None,
        }
    )


def planning(tell: Tell, request: Request, folder: Path) -> None:
    """The plan and its list are told first, since the report takes longer.

    The backtest is left to the report too, but that of a plan by role has none of its own.
    """

    def watch(doing: str, stack: ExitStack) -> Progress:
        tell({"doing": "Searching"})
        return lambda done, total: tell({"progress": (done, total)})

    outputs = tuple(os.fspath(folder / name) for name in DOWNLOADS)
    own = {"output": outputs, "backtest": "policy_by" in request.given}
    session = Session(request.given | own, plans=True, watch=watch)
    plan = TASKS[request.task].work(session)
    session.write(plan)
    summary = {
        "action": opening.action(plan),
        "first": terminal.listed(plan),
        "lines": [*wording.achievement(plan), *wording.remarks(plan)],
        "warnings": plan.warnings,
    }
    tell({"plan": summary, "doing": "Writing the report", "progress": None})
    facts = session.report(plan, session.pages[0], request.command("plan.csv", "report.html"))
    tell({"figures": opening.key_figures(facts, session.heading)})


def warming(tell: Tell) -> None:
    """Short searches on the examples call the usual kernels, which are compiled once and cached."""
    ward = EXAMPLES["ward"][1]
    cases = [answers for _, answers in EXAMPLES.values()]
    with chdir(EXAMPLE_FILES):
        for answers in cases:
            reading(lambda _: None, request_of(answers, "data"))
            no_action(lambda _: None, request_of(answers, "outbreak"))
        for answers in (*cases, ward | {"aim": "risk", "delay": ""}, ward | {"aim": "threshold"}):
            request = request_of(answers | {"time_limit": "0.5"})
            _done(request.task, _for_no_report(request) | {"backtest": False})


_JOBS: dict[str, Callable[..., None]] = {
    each.__name__: each for each in (reading, no_action, planning, warming)
}
