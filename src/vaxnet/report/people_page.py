"""The figures, the list and the slider of a report on a plan for a network."""

import re
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import polars as pl

from vaxnet.intake.problem import Problem
from vaxnet.intake.units import restrictions_on
from vaxnet.io.output import for_spreadsheets
from vaxnet.linalg.kernel import Floats
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.plan import TABLE_COLUMNS, Plan, day_columns, plan_table
from vaxnet.model.restriction import Restriction
from vaxnet.model.scenario import Scenario
from vaxnet.model.units import CONTACT
from vaxnet.report.numbers import headcount, number, percent, r_figure
from vaxnet.report.plots import charts, drawing, unit_charts
from vaxnet.report.restrictions import unit_names

if TYPE_CHECKING:
    from vaxnet.studies.dossier import Dossier
    from vaxnet.studies.slider import Slider

MAX_ROWS = 2_000
_MAX_COLUMNS = 6
_NAMED = 10
_CSV_ROW = re.compile(r'((?:"[^"]*"|[^"\n])*)\n')  # A quoted cell may hold line breaks.
_GROUP_COLUMNS = ("group", "role", "class", "department", "ward")


def values(
    facts: "Dossier", plan: Plan, problem: Problem, figures: dict[str, Any]
) -> dict[str, Any]:
    """For the template. It adds its own to the `figures`."""
    assert facts.simulation is not None
    assert facts.slider is not None
    figures["network"] = drawing.network(problem, plan)
    _outcomes(facts, figures)
    start = question_of(plan).start
    known = () if not start or start.named is None else evidence_of(plan).roster.at(start.named)
    if plan.dose.any() and (known or evidence_of(plan).situation.doses_take_time):
        figures["timeline"] = charts.timeline(facts.simulation, plan)
    table = plan_table(plan).head(MAX_ROWS)
    days = _days(facts.slider, plan)
    carried = table.columns[len(TABLE_COLUMNS) + days.width :]
    likely = (name for name in carried if name.casefold() in _GROUP_COLUMNS)
    if group := problem.group_by or next(likely, None):
        figures["coverage"] = charts.coverage(plan, group)
    own = map(table.get_column, [*days.columns, *carried[:_MAX_COLUMNS]])
    shown = table.select("priority", "id", "dose", "cost", *own)
    return {
        "first": list(map(str, plan.vaccinated[:_NAMED])),
        "known": list(map(str, known)),
        "is_core": problem.network.people > drawing.MAX_DRAWN,
        "group": group,
        "slider": {
            **_slider(facts.slider, plan, problem, cast(Scenario, facts.scenario).cost),
            "days": days.rows(),
            "cells": _lines(for_spreadsheets(days), days.columns) if days.width else [],
            "timed": days.width,
        },
        "rows": [
            (*row[:4], ["" if cell is None else str(cell)[:80] for cell in row[4:]])
            for row in shown.rows()
        ],
        "download": _download(table, carried),
        "carried": [*map(str.capitalize, days.columns), *carried[:_MAX_COLUMNS]],
        "capped": len(plan.dose) > MAX_ROWS or len(carried) > _MAX_COLUMNS,
    }


def restriction_values(
    facts: "Dossier", plan: Restriction, figures: dict[str, Any]
) -> dict[str, Any]:
    scenario, dose = restrictions_on(cast(Scenario, facts.scenario), plan, {}, [])
    figures["network"] = drawing.cuts(scenario, scenario.left_by(dose))
    if plan.by != CONTACT:
        figures["units"] = unit_charts.units(scenario, dose)
    _outcomes(facts, figures)
    own, table = evidence_of(plan), plan.to_polars().head(MAX_ROWS)
    names = unit_names(own.units.part(own.order[:MAX_ROWS]), plan.directed)
    return {
        "first": names[: min(own.doses_given, _NAMED)],
        "noun": own.units.noun[0],
        "rows": list(
            zip(table["priority"], names, table["restricted"], table["cost"], strict=True)
        ),
        "total": len(own.units),
        "csv": for_spreadsheets(table).write_csv(),
    }


def _outcomes(facts: "Dossier", figures: dict[str, Any]) -> None:
    assert facts.simulation is not None
    figures["epidemic"] = charts.epidemic(facts.simulation)
    if facts.simulation.final_sizes is not None:
        figures["sizes"] = charts.final_sizes(facts.simulation)
    if facts.backtest and not isinstance(facts.backtest, str):
        figures["backtest"] = charts.backtest(facts.backtest)
    if facts.rivals:
        figures["rivals"] = charts.rivals(facts.rivals, "This plan")


def _days(slider: "Slider", plan: Plan) -> pl.DataFrame:
    """Which measure each row of the list gets, and when, if the slider reaches it."""
    evidence = evidence_of(plan)
    columns = []
    if menu := evidence.situation.menu:
        offers = menu.offer[evidence.order[:MAX_ROWS]]
        columns.append(pl.Series("measure", ["", *menu.names]).gather(offers))
    if evidence.situation.doses_take_time:
        head = np.argsort(slider.priority)[:MAX_ROWS]
        columns += day_columns(slider.day[head], evidence.first_date)
    return pl.DataFrame(columns)


def _slider(slider: "Slider", plan: Plan, problem: Problem, cost: Floats) -> dict[str, Any]:
    steps, priority, offered, _, start = slider
    head = np.argsort(priority)[:MAX_ROWS]
    costs = offered * cost
    return {
        "stops": [
            {
                "last": last,
                "doses": f"{doses:,}",
                "cost": number(cost, 6),
                "r": r_figure(r),
                "infections": headcount(infections.mean),
                **({} if risk is None else {"risk": percent(risk, 2)}),
            }
            for doses, last, cost, r, infections, risk in steps
        ],
        "at": [step.doses for step in steps].index(evidence_of(plan).doses_given),
        "start": start.described(),
        "error": number(float(f"{max(step.infections.error or 0 for step in steps):.2g}"), 2),
        "rows": [
            [dose, cost, percent(dose), number(cost, 3)]
            for dose, cost in zip(offered[head].tolist(), costs[head].tolist(), strict=True)
        ],
        "dots": {
            name: list(zip(priority[shown].tolist(), offered[shown].tolist(), strict=True))
            for name, shown in drawing.dots(problem, plan).items()
        },
    }


def _download(table: pl.DataFrame, carried: list[str]) -> dict[str, Any]:
    """The list as pieces of CSV, between which the page puts each person's dose, cost and day."""
    safe = for_spreadsheets(table.drop("infection_rate"))
    pieces = [
        _lines(safe, ["id"]),
        *([_lines(safe, safe.columns[-len(carried) :])] if carried else []),
    ]
    return {
        "header": safe.clear().write_csv(line_terminator=""),
        "rows": list(zip(*pieces, strict=True)),
    }


def _lines(table: pl.DataFrame, columns: list[str]) -> list[str]:
    text = table.select(map(table.get_column, columns)).write_csv(include_header=False)
    return _CSV_ROW.findall(text)
