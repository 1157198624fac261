"""`Problem`: a network, a disease and a vaccine, validated once."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vaxnet.errors import InputError, bad, doubts
from vaxnet.intake.assumptions import people_assumptions
from vaxnet.intake.menus import menu_for
from vaxnet.intake.precedents import Precedent, only_one
from vaxnet.intake.ranges import Ranges
from vaxnet.intake.rates import rescaled, scale_of
from vaxnet.intake.situations import kinds_of, person_values
from vaxnet.intake.staleness import about_time
from vaxnet.intake.timing import calendar_of, in_days, unsure_days
from vaxnet.intake.units import with_closures
from vaxnet.intake.values import Values
from vaxnet.io.contacts.logs import pooled
from vaxnet.io.joining import join_people
from vaxnet.io.lookalikes import lookalikes
from vaxnet.io.networks import as_network
from vaxnet.io.people import KNOWN, NUMBERS, node_attributes
from vaxnet.io.tables.selection import conditions_of, require_used
from vaxnet.linalg.kernel import Floats, read_only
from vaxnet.model.calendar import Calendar
from vaxnet.model.curves import LINEAR, Curve, TableCurve, power_curve, tabulate
from vaxnet.model.network import Column, Network, Reading, graph_of, with_graph
from vaxnet.model.plan import carried_column
from vaxnet.model.quantities import EXTRA_VALUES
from vaxnet.model.ranges import Place, Range
from vaxnet.model.scenario import Scale, Scenario
from vaxnet.model.situation import Situation
from vaxnet.runtime import using_threads
from vaxnet.spelling import option

_NEEDS_POWER = "must be a power where there is a range. Give a power, or single values."


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """Contacts with a disease and a vaccine.

    A value marked "each" may differ from person to person. Give a number, an array in the order of
    `network.ids`, a mapping by id, or the name of a node attribute or people column. A column of
    the `people` table prevails over a single number, and its empty cells take that number. `r0`,
    `attack_rate`, `secondary_cases` and `efficacy` may each be a `Range`. A length of
    time is in days, or has a unit such as "36h". On a log whose unit is unknown, it is in that.

    Parameters:
        network: Anything that `read_network` takes.
        disease: "sis" (the default), in which people can be infected again, or "sir" or "seir".
        r0: R with nobody vaccinated or immune. The infection rates are scaled to it.
        attack_rate: Instead, under SIR and SEIR: the share of people infected with no doses.
        secondary_cases: Or instead: how many each of those whom a first case infects then infects.
        infection_rate: Each. Along a contact of weight 1. Without `r0` it needs `recovery_rate`.
        susceptibility: Each. A multiple of the common infection rate.
        infectiousness: Each. A multiple of the common rate of infecting others.
        immune: Each. The chance of being immune already, or True or False. Default 0.
        recovery_rate, infectious_period: Each. One is one over the other. By default 10 days.
        latent_period: Each. Under SEIR, the mean time until a case is infectious.
        severity: Each. Under SIR and SEIR, the harm of an infection. Default 1.
        efficacy: Each. A dose's cut in being infected. Default 0.8.
        efficacy_infectiousness, efficacy_severity: Each. Its cuts in those. Default 0.
        vaccine: "leaky" (the default) or, under SIR and SEIR, "all-or-none".
        uptake: Each. Under SIR and SEIR, the chance that an offer is accepted. Default 1.
        delay: Each. Under SIR and SEIR, from a dose until it works. Default 0.
        doses_per_day: Likewise: a number, or a share of the people such as "0.2%".
        horizon: Likewise: the time up to which infections count.
        in_order: Likewise: outbreaks follow the log's times. R is that of its mean contact.
        cost: Each. Of a full dose. Default 1. With `measures`, it multiplies each one's cost.
        measures: In place of one vaccine, several measures of which a person gets at most one: a
            path, a data frame or a list of mappings, with `name`, `cost`, the three efficacies,
            `delay` and `stock`. A people column `barred` names those that someone may not have.
        cost_curve: The price of a partial dose: a power from 1 (the paper's curve) to 10, or a
            function of the infection rate that meets the paper's Assumption 1.
        status: Each. "vaccinated", "immune", "ineligible" or "eligible".
        vaccinated: Each. True for those who have had a dose, as that status says too.
        people: A path or a data frame, with a row a person.
        id_column, group_by: Its column of ids, and one by which a report shows coverage.
        where: As in `read_network`, for whichever of the contacts and the people has the column.
        like: A plan, its path or a problem, from which to take whatever is not given. Its rates are
            not scaled anew, so fewer contacts give a lower R.
        after: Instead: a plan that has been carried out. A new plan is then what to add to it.

    Example:
        >>> vaxnet.Problem(nx.path_graph(5), r0=2, cost={2: 3.0}, status={0: "ineligible"}).disease
        'sis'
    """

    network: Network
    group_by: str | None
    notes: tuple[str, ...]
    _scenario: Scenario

    def __init__(
        self,
        network: Any,
        *,
        r0: float | Range | None = None,
        infection_rate: Any = None,
        recovery_rate: Any = None,
        efficacy: Any = None,
        cost: Any = None,
        susceptibility: Any = None,
        status: Any = None,
        people: Any = None,
        id_column: Column | None = None,
        group_by: Column | None = None,
        cost_curve: float | Callable[[Any], Any] | None = None,
        like: Any = None,
        disease: str | None = None,
        attack_rate: float | Range | None = None,
        latent_period: Any = None,
        efficacy_infectiousness: Any = None,
        efficacy_severity: Any = None,
        vaccine: str | None = None,
        uptake: Any = None,
        severity: Any = None,
        immune: Any = None,
        vaccinated: Any = None,
        infectiousness: Any = None,
        secondary_cases: float | Range | None = None,
        after: Any = None,
        infectious_period: Any = None,
        delay: Any = None,
        doses_per_day: float | str | None = None,
        horizon: Any = None,
        in_order: bool | None = None,
        where: Any = None,
        measures: Any = None,
    ) -> None:
        ranges = Ranges.among(locals())
        arguments = ranges.worst
        notes: list[str] = []
        precedent = _precedent(*only_one(like, after))
        kind, measure = kinds_of(disease, vaccine, precedent.situation if precedent else None)
        scale = scale_of(arguments, kind)
        where = conditions_of(where)
        if precedent:
            if where:
                precedent = precedent._replace(reading=replace(precedent.reading, where=where))
            network, per_weight = precedent.network(network, in_order, notes)
        else:
            network = as_network(network, Reading(in_order=in_order, where=where))
            network = pooled(network) if in_order is False else network
        arguments = in_days(
            arguments | {"in_order": graph_of(network).reading.in_order}, network, kind
        )
        tables = []
        if people is not None:
            if where:
                network = with_graph(
                    network, reading=replace(graph_of(network).reading, where=where)
                )
            used = [name for name in EXTRA_VALUES if name not in kind.unused]
            used += [] if group_by is None else [str(group_by)]
            network, listed = join_people(network, people, id_column, used, notes)
            tables.append(listed)
        elif id_column is not None:
            raise bad(
                "id_column",
                f"names a column of the people table, so give that too, with {option('people')}.",
            )
        require_used(where, (*network.notes, *notes))
        if network.people == 0:
            raise InputError(
                f"{network.source}: there are no contacts and no people. Check the export that "
                "made it."
            )
        # A precedent's values already reflect the node attributes, and whatever was set over them.
        names_column = any(isinstance(arguments[name], str) for name in (*NUMBERS, "status"))
        if (names_column or not precedent) and (attributes := node_attributes(network, notes)):
            tables.insert(0, attributes)
        values = Values(graph_of(network).roster, tables, arguments)
        inherited = precedent.values(values.roster, notes) if precedent else {}
        if precedent:
            inherited["infection_rate"] = inherited["infection_rate"] * per_weight
        taken: dict[str, Any] = person_values(values, kind, scale, inherited, notes)
        usual = precedent.situation.calendar if precedent and kind.caught_once else Calendar()
        taken |= calendar_of(arguments, network.people, usual)
        for table in range(len(tables)):
            unused = (name for name in values.unused(table) if name != str(group_by))
            notes += lookalikes(unused, KNOWN.values(), "is only carried")
        margin = inherited.get("efficacy_margin", 0.0)
        if "efficacy" in ranges.given or np.any(margin):
            taken["efficacy_margin"] = ranges.margin(*values.numbers("efficacy"), margin)
        if (columns := values.carried()) is None and precedent:
            columns = precedent.carried(values.roster)
        menu = precedent.menu(values.roster) if precedent else None
        situation = Situation.of(kind, measure, taken)
        if menu := menu_for(situation, values, menu, network, notes):
            situation = replace(situation, menu=menu).offering(menu.offer)
        scenario = Scenario(
            network, situation, columns, scale=scale, delay_stated=delay is not None
        )
        notes += unsure_days(network, scenario.situation.calendar) + about_time(
            scenario, values.has("infectious_period")
        )
        with using_threads():
            scenario = rescaled(scenario, notes)
            scenario = _with_scales(scenario, ranges, precedent)
            scenario = scenario.changed(curve=_curve(cost_curve, scenario.situation, precedent))
            notes += _since(precedent, scenario) if precedent else []
            earlier = precedent.earlier(scenario.roster) if precedent else None
            if precedent and precedent.closures:
                scenario = with_closures(scenario, precedent.closures, notes)
            scenario = replace(scenario, doubts=doubts((*network.notes, *notes)), earlier=earlier)
            _ = scenario.warnings  # They take an eigenvector, which belongs with the scaling.
        vars(self).update(
            network=network,
            group_by=None if group_by is None else carried_column(columns, str(group_by)),
            notes=(*notes, *people_assumptions(scenario)),
            _scenario=scenario,
        )

    def __repr__(self) -> str:
        return f"Problem({self.network!r}, r_before={self.r_before:.6g})"

    @property
    def disease(self) -> str:
        return self._scenario.disease.name

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why any answer about this problem may be wrong for its purpose."""
        return self._scenario.warnings

    @property
    def r_before(self) -> float:
        """R before any plan, with those already vaccinated protected."""
        with using_threads():
            return self._scenario.r_before

    @property
    def infection_rate(self) -> Floats:
        """Each person's rate without a vaccine, after any scaling to `r0`."""
        return read_only(self._scenario.disease.infection_rate)

    @property
    def recovery_rate(self) -> Floats:
        return read_only(self._scenario.disease.recovery_rate)


def _precedent(given: Any, parameter: str) -> Precedent | None:
    if isinstance(given, Problem) and parameter == "like":
        return Precedent.of_scenario(scenario_of(given))
    return None if given is None else Precedent.of_plan(given, parameter)


def _with_scales(scenario: Scenario, ranges: Ranges, precedent: Precedent | None) -> Scenario:
    """With any range of its scale. A precedent's is kept unless the rates are given anew."""
    top = scenario.disease.infection_rate.max() or 1.0

    def factor_for(scale: Scale) -> float:
        return float(
            rescaled(replace(scenario, scale=scale), []).disease.infection_rate.max() / top
        )

    scales = ranges.scales(type(scenario.disease), factor_for)
    if precedent and scenario.scale is None and ranges.worst["infection_rate"] is None:
        scales = precedent.situation.disease.scales
        if scales and not math.isclose(precedent.r0 or 0.0, r0 := scenario.r0 or 0.0, rel_tol=1e-6):
            low = scenario.changed(scales=scales).at(Place(0.0, 0.0)).r0 or 0.0
            scales = scales._replace(parameter="r0", low=low, high=r0)
    return scenario.changed(scales=scales) if scales else scenario


def _since(precedent: Precedent, scenario: Scenario) -> list[str]:
    """What has become of R0."""
    before, now = precedent.r0, scenario.r0
    if before is None or now is None or math.isclose(before, now, rel_tol=1e-6):
        return []
    if scenario.scale:
        return [f"The rates were scaled anew, as asked. R0 was {before:.4g} in the plan."]
    return [f"R0 was {before:.4g} in the plan, and is {now:.4g} here."]


def _curve(given: Any, situation: Situation, precedent: Precedent | None) -> Curve:
    dosable = situation.helped & (situation.lowest_rate > 0)
    lowest, highest = situation.lowest_rate[dosable], situation.undosed_rate[dosable]
    if given is None:
        own = precedent.situation.measure.curve if precedent else LINEAR
        if isinstance(own, TableCurve) and situation.corners:
            raise bad("cost_curve", _NEEDS_POWER)
        if not isinstance(own, TableCurve) or own.function is None or own.covers(lowest, highest):
            return own
        given = own.function
    if not callable(given):
        return power_curve(given)
    if situation.corners:
        raise bad("cost_curve", _NEEDS_POWER)
    return tabulate(given, lowest.min(), highest.max()) if dosable.any() else LINEAR


def scenario_of(problem: Any) -> Scenario:
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not a {type(problem).__name__}. Make one with "
            "vaxnet.Problem(network, r0=...)."
        )
    return problem._scenario  # noqa: SLF001
