"""`Problem`: a network, a disease and a vaccine, validated once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.api.values import Values, checked
from vaxnet.errors import InputError, counted, doubts, numeric, quoted, some
from vaxnet.io.networks import as_network
from vaxnet.io.people import join_people, located, node_attributes
from vaxnet.io.table import first_true
from vaxnet.linalg.kernel import Floats, Ints, read_only
from vaxnet.model.curves import LINEAR, Curve, TableCurve, power_curve, tabulate
from vaxnet.model.network import Column, Network, Reading, graph_of, including, without_weights
from vaxnet.model.plan import Plan, carried_column, evidence_of
from vaxnet.model.population import ELIGIBLE, INELIGIBLE, VACCINATED, VALUES, Population
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import using_threads

DEFAULTS = {"recovery_rate": 0.1, "efficacy": 0.8, "cost": 1.0}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """Contacts with a disease and a vaccine.

    `network` is anything that `read_network` takes. Give `r0`, to which the infection rates are
    scaled, or `infection_rate` with `recovery_rate`. A per-person value is a number, an array in
    the order of `network.ids`, a mapping by id, or the name of a node attribute or people column. A
    column of the `people` table prevails over a single number, and its empty cells take that
    number.

    `cost_curve` prices partial doses: a power from 1 (the paper's curve) to 10, or a function of
    the infection rate that meets the paper's Assumption 1. Whatever is not given is taken from the
    plan `like` if there is one, and is otherwise: recovery rate 0.1, efficacy 0.8, cost 1.
    """

    network: Network
    group_by: str | None
    notes: tuple[str, ...]
    _scenario: Scenario

    def __init__(
        self,
        network: Any,
        *,
        r0: float | None = None,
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
        like: Plan | None = None,
    ) -> None:
        notes: list[str] = []
        network = _network_for(network, like)
        tables = []
        if people is not None:
            network, table = join_people(
                network, people, id_column, [] if group_by is None else [str(group_by)], notes
            )
            tables.append(table)
        elif id_column is not None:
            raise InputError(
                "--id-column names a column of the people table, so give that too, with --people."
            )
        # A plan's values already reflect the node attributes, and whatever was set over them.
        named = (infection_rate, recovery_rate, efficacy, cost, susceptibility, status)
        if (like is None or str in map(type, named)) and (
            attributes := node_attributes(network, notes)
        ):
            tables.insert(0, attributes)
        if network.people == 0:
            raise InputError(
                f"{network.source}: there are no contacts and no people. Check the export that "
                "made it."
            )
        values = Values(network, tables)
        fallback = _inherited(network, like, notes) if like else {}
        given = {"recovery_rate": recovery_rate, "efficacy": efficacy, "cost": cost}
        usual = DEFAULTS if r0 is not None else {**DEFAULTS, "recovery_rate": np.nan}
        rates = _infection_rates(values, r0, infection_rate, susceptibility, fallback, notes)
        found = {
            name: _filled(values, name, given[name], fallback.get(name, usual[name]))
            for name in given
        }
        own = values.statuses(status)
        statuses = np.where(own < 0, fallback.get("status", ELIGIBLE), own).astype(np.int8)
        population = Population(
            rates, found["recovery_rate"], found["efficacy"], found["cost"], statuses
        )
        with using_threads():
            population, natural = _scaled(Scenario(network, population), r0, notes)
        curve = _curve(cost_curve, population, like)
        columns = values.carried()
        if columns is None and like and (saved := evidence_of(like).columns) is not None:
            columns = saved.select(_gathered(like, network))
        notes += _described(population, natural if r0 is not None else None)
        state = {
            "network": network,
            "group_by": None if group_by is None else carried_column(columns, str(group_by)),
            "notes": tuple(notes),
            "_scenario": Scenario(
                network,
                replace(population, curve=curve),
                columns,
                natural,
                doubts((*network.notes, *notes)),
            ),
        }
        vars(self).update(state)

    def __repr__(self) -> str:
        return f"Problem({self.network!r}, r_before={self.r_before:.6g})"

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
        return read_only(self._scenario.population.infection_rate)

    @property
    def recovery_rate(self) -> Floats:
        return read_only(self._scenario.population.recovery_rate)


def places_in(plan: Plan, network: Network) -> Ints:
    """Where each of the network's people stands in the plan, or -1."""
    return located(evidence_of(plan).roster, graph_of(network).roster.labels)


def _gathered(plan: Plan, network: Network) -> pl.Expr:
    return pl.all().gather(pl.Series(places_in(plan, network)).replace(-1, None))


def _network_for(source: Any, like: Plan | None) -> Network:
    """The contacts, read as a plan's own were, and with any of its people who are absent."""
    if like is None:
        return as_network(source, Reading())
    saved = evidence_of(like).reading
    network = as_network(source, saved)
    if saved.unweighted and network.weighted:
        network = without_weights(network)
    own, planned = graph_of(network).roster, evidence_of(like).roster
    absent = located(own, planned.labels) < 0
    if absent.all() and network.people:
        raise InputError(
            f"{network.source}: none of its ids "
            f"({some(own.labels.head(3).to_list())}) is in the plan "
            f"({some(planned.labels.head(3).to_list())}). Check that the files belong "
            "together."
        )
    return including(network, planned.part(np.flatnonzero(absent)))


def _inherited(network: Network, plan: Plan, notes: list[str]) -> dict[str, Any]:
    """A plan's values by person. Someone new gets the middle value, and no dose."""
    saved, places = evidence_of(plan).population, places_in(plan, network)
    if newcomers := int(np.sum(places < 0)):
        notes.append(
            f"{counted(newcomers, 'person is', 'people are')} not in the plan: no dose, and its "
            "median rates."
        )
    values = {name: getattr(saved, name) for name in VALUES}
    inherited = {name: np.append(array, np.median(array))[places] for name, array in values.items()}
    return {**inherited, "status": np.append(saved.status, ELIGIBLE)[places], "known": places >= 0}


def _filled(values: Values, name: str, argument: Any, fallback: Any) -> Floats:
    own, default = values.numbers(name, argument)
    filled = np.where(np.isnan(own), fallback if default is None else default, own)
    if (place := first_true(np.isnan(filled))) is not None:
        whom = (
            ""
            if np.isnan(own).all()
            else f" for {quoted(graph_of(values.network).roster.labels[place])}"
        )
        raise InputError(
            f"There is no recovery rate{whom}. Give --recovery-rate, which is required without "
            "--r0."
        )
    return np.asarray(checked(name, filled, values.network))


def _infection_rates(
    values: Values,
    r0: float | None,
    infection_rate: Any,
    susceptibility: Any,
    fallback: dict[str, Any],
    notes: list[str],
) -> Floats:
    """Each person's own rate, or else the common one times their susceptibility."""
    own, common = values.numbers("infection_rate", infection_rate)
    relative, everyone = values.numbers("susceptibility", susceptibility)
    labels, missing = graph_of(values.network).roster.labels, np.isnan(own)
    if r0 is not None and common is not None:
        raise InputError("Give --r0 or --infection-rate, not both: --r0 sets the infection rate.")
    if (place := first_true(~missing & ~np.isnan(relative))) is not None:
        raise InputError(
            f"{quoted(labels[place])} has both an infection rate and a susceptibility. Keep one."
        )
    if fallback and r0 is None and common is None:
        unlisted = 1.0 if missing.all() and not np.isnan(relative).all() else np.nan
        listed = np.where(missing, np.where(np.isnan(relative), unlisted, relative), own)
        rescaled = _as_planned(listed, fallback, notes)
        if rescaled is not None:
            return rescaled
    base: Any = common
    if common is None:
        base = 1.0 if r0 is not None and missing.all() else np.nan
        if "infection_rate" in fallback and np.isnan(relative).all():
            base = fallback["infection_rate"]
    rates = np.where(
        missing,
        base * np.where(np.isnan(relative), 1.0 if everyone is None else everyone, relative),
        own,
    )
    if missing.all() and np.isnan(rates).all():
        raise InputError(
            "Say how infectious the disease is: give --r0, or --infection-rate with "
            "--recovery-rate."
        )
    if (place := first_true(np.isnan(rates))) is not None:
        raise InputError(
            f"There is no infection rate for {quoted(labels[place])}. Fill it in for everyone, or "
            "give --infection-rate for those without one."
        )
    return np.asarray(checked("infection_rate", rates, values.network))


def _as_planned(listed: Floats, fallback: dict[str, Any], notes: list[str]) -> Floats | None:
    """A plan's own rates, if the people table is the one that it scaled them from."""
    planned, shared = fallback["infection_rate"], fallback["known"] & (listed > 0)
    factors = planned[shared] / listed[shared]
    if len(factors) == 0 or not np.allclose(factors, factors[0], rtol=1e-9, atol=0):
        return None
    if not np.isclose(factors[0], 1):
        notes.append(
            f"The people table's rates were multiplied by {factors[0]:.4g}, to match the plan's."
        )
    return np.asarray(np.where(np.isnan(listed) | shared, planned, listed * factors[0]))


def _scaled(scenario: Scenario, r0: float | None, notes: list[str]) -> tuple[Population, float]:
    """The population with R0 as asked, and R with nobody vaccinated."""
    population = scenario.population
    if r0 is not None:
        r0 = checked("r0", numeric(r0, "r0"))
    natural = scenario.reproduction_number(population.infection_rate)
    if r0 is None:
        return population, natural
    if natural == 0:
        notes.append(
            "No chain of contacts comes back to where it began, so R is 0 at any infection rate."
        )
        exposure = scenario.matrix.times(np.ones(len(population))) * population.infection_rate
        factor = r0 / (
            float(np.max(exposure / population.recovery_rate)) or 1 / population.recovery_rate[0]
        )
        return replace(population, infection_rate=population.infection_rate * factor), 0.0
    return replace(population, infection_rate=population.infection_rate * (r0 / natural)), r0


def _curve(
    given: float | Callable[[Any], Any] | None, population: Population, like: Plan | None
) -> Curve:
    dosable = population.helped & (population.lowest_rate > 0)
    lowest, highest = population.lowest_rate[dosable], population.present_rate[dosable]
    if given is None:
        own = evidence_of(like).population.curve if like else LINEAR
        if not isinstance(own, TableCurve) or own.function is None or own.covers(lowest, highest):
            return own
        given = own.function
    if not callable(given):
        return power_curve(given)
    return tabulate(given, lowest.min(), highest.max()) if dosable.any() else LINEAR


def _described(population: Population, r0: float | None) -> list[str]:
    def extent(values: Floats, form: str = ".4g") -> str:
        least, most = values.min(), values.max()
        return f"{least:{form}}" if least == most else f"{least:{form}} to {most:{form}}"

    scaled = f" (scaled to R0 {r0:g})" if r0 else ""
    lines = [
        f"Infection rate {extent(population.infection_rate)}{scaled}, recovery rate "
        f"{extent(population.recovery_rate)}.",
        f"A full dose costs {extent(population.cost, 'g')} and cuts the infection rate by "
        f"{extent(100 * population.efficacy)}%.",
    ]
    for status, words in ((VACCINATED, "already vaccinated"), (INELIGIBLE, "ineligible")):
        if count := int(np.sum(population.status == status)):
            lines.append(f"{counted(count, 'person is', 'people are')} {words}.")
    return lines


def scenario_of(problem: Any) -> Scenario:
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not a {type(problem).__name__}. Make one with "
            "vaxnet.Problem(network, r0=...)."
        )
    return problem._scenario  # noqa: SLF001
