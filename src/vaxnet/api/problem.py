"""`Problem`: a network, a disease and a vaccine, validated once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.api.disease import assumptions, extra_values, extras_of, model_of
from vaxnet.api.rates import infection_rates, rescaled, scaling
from vaxnet.api.values import Values
from vaxnet.errors import InputError, counted, doubts, some
from vaxnet.io.joining import join_people, located
from vaxnet.io.networks import as_network
from vaxnet.io.people import node_attributes
from vaxnet.linalg.kernel import Floats, Ints, read_only
from vaxnet.model.curves import LINEAR, Curve, TableCurve, power_curve, tabulate
from vaxnet.model.network import Column, Network, Reading, graph_of, including, without_weights
from vaxnet.model.plan import Plan, carried_column, evidence_of
from vaxnet.model.population import ELIGIBLE, EXTRAS, VALUES, Population
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import using_threads
from vaxnet.spelling import option

DEFAULTS = {"recovery_rate": 0.1, "efficacy": 0.8, "cost": 1.0}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """Contacts with a disease and a vaccine.

    A value marked "each" may differ from person to person. Give a number, an array in the order of
    `network.ids`, a mapping by id, or the name of a node attribute or people column. A column of
    the `people` table prevails over a single number, and its empty cells take that number.

    Parameters:
        network: Anything that `read_network` takes.
        disease: "sis" (the default), in which people can be infected again, or "sir" or "seir".
        r0: R with nobody vaccinated. The infection rates are scaled to it.
        attack_rate: Instead, under SIR and SEIR: the share of people infected with no doses.
        infection_rate: Each. Along a contact of weight 1. Without `r0` it needs `recovery_rate`.
        susceptibility: Each. A multiple of the common infection rate.
        recovery_rate: Each. One over the infectious period. Default 0.1.
        latent_period: Each. Under SEIR, the mean time until a case is infectious.
        severity: Each. Under SIR and SEIR, the harm of an infection. Default 1.
        efficacy: Each. A dose's cut in being infected. Default 0.8.
        efficacy_infectiousness, efficacy_severity: Each. Its cuts in those. Default 0.
        vaccine: "leaky" (the default) or, under SIR and SEIR, "all-or-none".
        uptake: Each. Under SIR and SEIR, the chance that an offer is accepted. Default 1.
        cost: Each. Of a full dose. Default 1.
        cost_curve: The price of a partial dose: a power from 1 (the paper's curve) to 10, or a
            function of the infection rate that meets the paper's Assumption 1.
        status: Each. "vaccinated", "ineligible" or "eligible".
        people: A path or a data frame, with a row a person.
        id_column, group_by: Its column of ids, and one by which a report shows coverage.
        like: A plan from which to take whatever is not given.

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
        disease: str | None = None,
        attack_rate: float | None = None,
        latent_period: Any = None,
        efficacy_infectiousness: Any = None,
        efficacy_severity: Any = None,
        vaccine: str | None = None,
        uptake: Any = None,
        severity: Any = None,
    ) -> None:
        notes: list[str] = []
        extras = {
            "efficacy_infectiousness": efficacy_infectiousness,
            "efficacy_severity": efficacy_severity,
            "uptake": uptake,
            "severity": severity,
            "latent_period": latent_period,
        }
        disease, vaccine = model_of(
            disease, vaccine, evidence_of(like).population if like else None
        )
        scaled_to = scaling(r0, attack_rate, disease)
        network = _network_for(network, like)
        tables = []
        if people is not None:
            used = [*extras_of(disease), *([] if group_by is None else [str(group_by)])]
            network, table = join_people(network, people, id_column, used, notes)
            tables.append(table)
        elif id_column is not None:
            raise InputError(
                f"{option('id_column')} names a column of the people table, so give that too, with "
                f"{option('people')}."
            )
        # A plan's values already reflect the node attributes, and whatever was set over them.
        named = (
            infection_rate,
            recovery_rate,
            efficacy,
            cost,
            susceptibility,
            status,
            *extras.values(),
        )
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
        usual = DEFAULTS if scaled_to else {**DEFAULTS, "recovery_rate": np.nan}
        rates = infection_rates(values, scaled_to, infection_rate, susceptibility, fallback, notes)
        found = {
            name: np.array(values.filled(name, given[name], fallback.get(name, usual[name])))
            for name in given
        }
        own = values.statuses(status)
        statuses = np.where(own < 0, fallback.get("status", ELIGIBLE), own).astype(np.int8)
        found |= extra_values(values, extras, fallback, disease, found["recovery_rate"], notes)
        population = Population(
            rates, status=statuses, disease=disease, vaccine=vaccine, curve=LINEAR, **found
        )
        columns = values.carried()
        if columns is None and like and (saved := evidence_of(like).columns) is not None:
            columns = saved.select(_gathered(like, network))
        with using_threads():
            scenario = rescaled(Scenario(network, population, columns, scaled_to=scaled_to), notes)
            curve = _curve(cost_curve, scenario.population, like)
            population = replace(scenario.population, curve=curve)
            scenario = replace(
                scenario, population=population, doubts=doubts((*network.notes, *notes))
            )
            _ = scenario.warnings  # They take an eigenvector, which belongs with the scaling.
        notes += assumptions(scenario)
        state = {
            "network": network,
            "group_by": None if group_by is None else carried_column(columns, str(group_by)),
            "notes": tuple(notes),
            "_scenario": scenario,
        }
        vars(self).update(state)

    def __repr__(self) -> str:
        return f"Problem({self.network!r}, r_before={self.r_before:.6g})"

    @property
    def disease(self) -> str:
        return self._scenario.population.disease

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
    values = {name: getattr(saved, name) for name in (*VALUES, *EXTRAS)}
    inherited = {name: np.append(array, np.median(array))[places] for name, array in values.items()}
    return {**inherited, "status": np.append(saved.status, ELIGIBLE)[places], "known": places >= 0}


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


def scenario_of(problem: Any) -> Scenario:
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not a {type(problem).__name__}. Make one with "
            "vaxnet.Problem(network, r0=...)."
        )
    return problem._scenario  # noqa: SLF001
