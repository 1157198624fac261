"""A plan that names people, or anyone's list."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vaxnet.audit.asked import Asked
from vaxnet.certify.bounds import Bound
from vaxnet.certify.choices import ChoiceBound
from vaxnet.certify.claims import Check, Verification
from vaxnet.certify.plans import view_for
from vaxnet.certify.tolerances import AGREEMENT, OPTIMAL_GAP
from vaxnet.errors import counted, some
from vaxnet.intake.doses import offer_in, places_in, schedule_on, start_in
from vaxnet.linalg.kernel import Floats, Mask
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.calendar import Doses, day_in, dose_in
from vaxnet.model.certificate import Certificate
from vaxnet.model.plan import NetworkPlan, Plan, is_for
from vaxnet.model.question import Question, Target
from vaxnet.model.ranges import Place
from vaxnet.model.restricting import Restricting
from vaxnet.model.scenario import Scenario
from vaxnet.model.units import Closure

_ROUGH = 0.05  # The count of those who carry R comes from a rough eigenvector.


def verify_people(scenario: Scenario, plan: Any, asked: Asked) -> Verification:
    """On other contacts, rates or target than a plan's own, only its doses are judged."""
    notes: list[str] = []
    scenario = offer_in(scenario, plan)
    doses = schedule_on(scenario, plan, notes)
    dose = dose_in(doses)
    own = None
    question = Question()
    if isinstance(plan, Plan):
        question = replace(question_of(plan), start=start_in(plan, scenario.network))
        difference = difference_from(plan, scenario) or asked.difference(question, scenario.disease)
        notes = [difference] if difference else []
        own = None if difference else plan
    if own and own.status != "unreachable":
        check = check_own_plan(scenario, own)
        check.question = question
    else:
        check = _doses_alone(scenario, dose, asked.instead_of(question, scenario.disease), notes)
    if scenario.disease.caught_once:
        from vaxnet.audit.estimates import check_estimates

        _check_days(check, scenario, doses)
        check_estimates(check, scenario, doses, own)
    if own and own.status == "unreachable":
        check.shortfall(own)
    return check.verdict(scenario.warnings)


def difference_from(plan: NetworkPlan[Any], scenario: Scenario) -> str | None:
    """Why the plan's own claims do not apply, if they do not."""
    order, own = places_in(plan, scenario.network), evidence_of(plan).closures
    if evidence_of(plan).network.fingerprint != scenario.network.fingerprint or order.min() < 0:
        subject = "network differs from the one that the plan was made for"
    elif not is_for(plan, scenario.situation, order):
        subject = "people, rates or costs differ from the plan's own"
    elif len(own) != len(scenario.closures) or not all(
        map(Closure.same_as, own, scenario.closures)
    ):
        subject = "restrictions in place differ from the plan's own"
    else:
        return None
    return f"The {subject}, so only its doses were judged."


def _doses_alone(scenario: Scenario, dose: Floats, question: Question, notes: list[str]) -> Check:
    """Someone on the list who has since been vaccinated is no fault of the list."""
    given = (dose > 0) & scenario.situation.population.vaccinated
    notes += _naming(scenario, given, "A dose has been given already, and is not counted again,")
    wasted = (dose > 0) & (scenario.situation.population.immune == 1) & ~given
    notes += _naming(scenario, wasted, "A dose does nothing, since they are immune,")
    check = Check(scenario, np.where(given, 0.0, dose), question, notes)
    _check_doses(check, scenario, fractional=True)
    return check


def _check_doses(check: Check, scenario: Scenario, fractional: bool) -> None:
    dose = check.allocation
    situation = scenario.situation
    whole_only = (situation.helped & (situation.lowest_rate == 0)) | (
        not fractional or bool(situation.menu)
    )
    for people, fault in (
        (~((dose >= 0) & (dose <= 1)), "The dose is not between 0 and 1"),
        ((dose > 0) & ~situation.population.eligible, "A dose goes to someone ineligible"),
        ((dose > 0) & (dose < 1) & whole_only, "A partial dose stands where it must be whole"),
    ):
        check.faults += _naming(scenario, people, fault)
    if menu := situation.menu:
        barred = (dose > 0) & ~menu.permits(menu.offer)
        check.faults += _naming(scenario, barred, "The measure is one that they are barred from")
        check.stocks(menu, dose)
    check.goal()


def _check_days(check: Check, scenario: Scenario, doses: Doses) -> None:
    dosed = check.allocation > 0
    day = day_in(doses)
    late = dosed & (day > scenario.presence[1]) & (scenario.network.degrees > 0)
    check.faults += _naming(scenario, late, "A dose comes after they have left")
    calendar = scenario.situation.calendar
    check.require(
        np.all(np.sort(day[dosed]) >= calendar.days(int(dosed.sum()))),
        f"The days ask for more than {calendar.doses_per_day:g} doses a day.",
    )


def check_own_plan(scenario: Scenario, plan: Plan) -> Check:
    """Every claim of a plan on the contacts that it was made for, but for its estimates."""
    evidence = evidence_of(plan)
    order = places_in(plan, scenario.network)
    dose = plan.dose[order]
    assert evidence.witness is not None
    check = Check(scenario, dose, evidence.question, [], evidence.witness[order])
    _check_doses(check, scenario, plan.fractional)
    for column, stated, actual in (
        ("infection_rate", plan.infection_rate, scenario.situation.table_rates(dose)),
        ("cost", evidence.spent, dose * scenario.cost),
    ):
        wrong = ~np.isclose(stated[order], actual, rtol=AGREEMENT, atol=0)
        fault = f"The table's {column} does not follow from the dose"
        check.faults += _naming(scenario, wrong, fault)
    check_figures(
        check, scenario, plan, evidence.certificate and evidence.certificate.reordered(order)
    )
    return check


def check_figures(
    check: Check, scenario: Scenario, plan: NetworkPlan[Any], certificate: Certificate | None
) -> None:
    """Those that a restriction has too. The certificate follows the scenario's own order."""
    dose = check.allocation
    check.unchecked += ["method", "priority"]
    check.figure("count", evidence_of(plan).doses_given, scenario.doses_given(dose), 0)
    check.claims(plan, *_bounds(check, scenario, plan, certificate))
    decay = scenario.left_by(dose).decay_rate(check.rates, plan.r_after)
    leeway = OPTIMAL_GAP * scenario.disease.recovery_rate.max() * max(1.0, plan.r_after)
    if not np.isclose(plan.decay_rate, decay, rtol=0, atol=leeway, equal_nan=True):
        check.figure("decay rate", plan.decay_rate, decay)
    _check_network(check, scenario, plan)
    check.corners(plan, partial(at_corner, scenario, dose))


def at_corner(scenario: Scenario, dose: Floats, place: Place) -> tuple[float, float, float]:
    """R0, and R before and after the doses."""
    there = scenario.at(place)
    return there.r0 or 0.0, there.r_before, there.r(dose)


def _bounds(
    check: Check, scenario: Scenario, plan: NetworkPlan[Any], certificate: Certificate | None
) -> tuple[float, float]:
    """The least cost that the certificate proves for the target, and for the plan's floor."""
    target = check.question.target
    least = floor_cost = chance = 0.0
    if certificate is not None and scenario.clearance(target).min() > 0:
        menu, fractional = scenario.situation.menu, check.question.fractional
        own = certificate.probes is not None or certificate.scarcity is not None
        chooses = isinstance(scenario, Restricting) or bool(
            menu and (own or len(menu.products) > 1)
        )
        kind = ChoiceBound if chooses else Bound
        instance = view_for(kind, scenario, target, fractional)
        bound = kind(instance.matrix, certificate, fractional)
        least = (bound if plan.budget is None else bound.vectors_alone).proved(instance)
        if floor := plan.r_lower_bound:
            floor_cost = bound.proved(view_for(kind, scenario, Target(floor), fractional))
        chance = bound.failure_probability or 0.0
        if clusters := certificate.clusters:
            again = ", and then solved the integer program on them again, with HiGHS"
            check.notes.append(
                f"Checked the bound's {counted(len(clusters.rows), 'row')} from the contacts, by "
                f"solving each one's cluster{again if clusters.whole else ''}."
            )
        if (probes := certificate.probes) and probes.whole:
            check.notes.append(
                f"Made the bound's {counted(len(probes.probes), 'row')} anew from the contacts, "
                "and solved the integer program on them again, with HiGHS."
            )
    check.figure("failure_probability", plan.failure_probability, chance)
    return least, floor_cost


def _check_network(check: Check, scenario: Scenario, plan: NetworkPlan[Any]) -> None:
    """What the plan says of its contacts and its disease."""
    network = scenario.network
    for key in ("people", "contacts", "directed", "spectral_radius"):
        check.figure(key, getattr(plan, key), getattr(network, key))
    same_day = evidence_of(plan).first_date == scenario.days.first_date
    check.require(same_day, "The plan's first_date is not that of the log.")
    check.figure("r0", evidence_of(plan).r0, scenario.r0)
    if np.any(scenario.contacts.weights != 1) or plan.weighted == network.weighted:
        check.figure("weighted", plan.weighted, network.weighted)
    else:  # Weights of 1 and no weights are the same contacts.
        check.unchecked.append("weighted")
    # Among parts that tie for R on a directed network, rounding chooses the one that carries it.
    matrix = scenario.matrix
    unique = matrix.symmetric or np.count_nonzero(np.bincount(matrix.components) > 1) <= 1
    if plan.r_carried_by is not None and unique:
        check.figure("r_carried_by", plan.r_carried_by, scenario.carriers.count, _ROUGH)
    else:
        check.unchecked.append("r_carried_by")


def _naming(scenario: Scenario, people: Mask, fault: str) -> list[str]:
    places = np.flatnonzero(people)
    named = some(list(scenario.roster.at(places[:5])), len(places))
    return [f"{fault} for {counted(len(places), 'person', 'people')}: {named}."] if named else []
