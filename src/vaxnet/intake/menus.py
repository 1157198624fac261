"""A menu of measures, from its table or from an earlier plan."""

import math

import numpy as np

from vaxnet.errors import Doubt, InputError, bad, quoted
from vaxnet.intake.timing import length_in
from vaxnet.intake.values import Values
from vaxnet.io.measures import allowed_in, read_measures
from vaxnet.model.menu import EFFECTS, Menu, Product
from vaxnet.model.network import Network
from vaxnet.model.situation import Situation
from vaxnet.spelling import option


def menu_for(
    situation: Situation,
    values: Values,
    earlier: Menu | None,
    network: Network | None,
    notes: list[str],
) -> Menu | None:
    """The situation's own costs become factors, and its efficacies serve for earlier doses."""
    given = values.arguments.get("measures")
    if given is None and earlier is None:
        return None
    _require_fitting(situation, values, notes)
    if given is None:
        assert earlier is not None
        products, allowed = earlier.products, earlier.allowed
        if values.has("delay"):
            delay = _usual_delay(situation, values)
            products = tuple(product._replace(delay=delay) for product in products)
    else:
        products = _products(situation, values, network, notes)
        allowed = np.ones((len(products), len(situation)), np.bool_)
        for k, product in enumerate(products):
            if earlier and product.name in earlier.names:
                allowed[k] = earlier.allowed[earlier.names.index(product.name)]
    for people in values.tables:
        if (own := allowed_in(people, [product.name for product in products])) is not None:
            allowed = own
    if not situation.disease.caught_once:
        products = tuple(each._replace(efficacy_severity=0.0, delay=0.0) for each in products)
    return Menu.of(products, allowed, np.array(situation.measure.cost))


def _products(
    situation: Situation, values: Values, network: Network | None, notes: list[str]
) -> tuple[Product, ...]:
    people = float(situation.population.size.sum())
    products, with_unit = read_measures(values.arguments["measures"], people, notes)
    length_in(with_unit, "delay", network)
    if not situation.disease.caught_once:
        if slow := [each.name for each in products if each.delay > 0]:
            raise InputError(
                f"The delay of {quoted(slow[0])} needs a disease that people catch once, and under "
                f"SIS they catch it again. Add {option('disease', 'sir')}, or leave the delays "
                "out.",
                parameter="measures",
            )
        if any(each.efficacy_severity for each in products):
            notes.append(
                "The efficacy_severity has no bearing on R, which is all that SIS speaks of."
            )
    usual = _usual_delay(situation, values)
    return tuple(
        each._replace(delay=usual) if math.isnan(each.delay) else each for each in products
    )


def _usual_delay(situation: Situation, values: Values) -> float:
    delay = situation.measure.delay if values.has("delay") else np.zeros(1)
    if np.ptp(delay):
        raise bad(
            "delay",
            f"belongs to each of {option('measures')}, and cannot differ among people. Give it "
            "there.",
        )
    return float(delay[0])


def _require_fitting(situation: Situation, values: Values, notes: list[str]) -> None:
    people = situation.population
    if situation.measure.efficacy_margin.any():
        raise bad(
            "efficacy",
            f"cannot be a range with {option('measures')}. Give each measure its lowest efficacy "
            "there.",
        )
    if np.any(people.offered % 1):
        raise bad(
            "after",
            f"names a plan with partial doses, which {option('measures')} cannot top up. Leave out "
            "one of the two.",
        )
    for name in filter(values.has, EFFECTS if not people.coverage.any() else ()):
        if values.arguments.get(name) is not None:
            raise bad(
                name,
                "would describe earlier doses here, and there are none. Each of "
                f"{option('measures')} has its own, so leave it out.",
            )
        notes.append(unused_effect(name))


def unused_effect(name: str) -> Doubt:
    return Doubt(f"The column '{name}' was not used, since each measure has its own.")
