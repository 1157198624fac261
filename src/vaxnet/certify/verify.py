"""Checking a plan's every claim from its doses, its certificates and the contacts alone."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vaxnet.certify import witness
from vaxnet.certify.bounds import Bound
from vaxnet.certify.tolerances import (
    AGREEMENT,
    BUDGET_ROUNDING,
    OPTIMAL_GAP,
    RECOMPUTED,
    SAME_COST,
    WITNESSED,
)
from vaxnet.errors import counted, doubts, some
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.model.plan import Plan, evidence_of
from vaxnet.model.question import Target
from vaxnet.model.scenario import Scenario


@dataclass(frozen=True)
class Verification:
    """What `verify` recomputed. `faults` says why a plan is not valid, and `notes` the rest.

    `lower_bound` is None where no certificate applies: a list of ids, other contacts, other rates.
    The `expected_` figures are simulated anew for a plan that states its own.
    """

    valid: bool
    r_before: float
    r_after: float
    vaccinated: int
    cost: float
    lower_bound: float | None
    faults: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    expected_infections: float | None = None
    expected_infections_error: float | None = None
    expected_harm: float | None = None
    expected_harm_error: float | None = None

    def summary(self) -> dict[str, Any]:
        """What the command prints as JSON."""
        lists = {name: list(getattr(self, name)) for name in ("faults", "notes", "warnings")}
        found = {k: v for k, v in vars(self).items() if v is not None or "expected" not in k}
        return found | lists


def check_doses(scenario: Scenario, dose: Floats, target: Target, notes: list[str]) -> Verification:
    """Whether doses that come with no certificate meet a target, by an eigenvalue."""
    rates = scenario.situation.effective_rates(dose)
    r_after = scenario.reproduction_number(rates)
    faults = _dose_faults(scenario, dose, fractional=True)
    if not scenario.ratio_to_target(rates, r_after, target) <= WITNESSED:
        faults.append(_missed(scenario, rates, r_after, target))
    return _verdict(scenario, dose, r_after, None, faults, notes)


def check_plan(scenario: Scenario, plan: Plan, order: Ints, notes: list[str]) -> Verification:
    """Check a plan on the contacts it was made for. `order` is each person's place in it."""
    evidence, situation = evidence_of(plan), scenario.situation
    dose, target = plan.dose[order], evidence.target
    rates = situation.effective_rates(dose)
    proof = None if evidence.witness is None else evidence.witness[order]
    clearance = scenario.clearance(target)
    witnessed = proof is not None and witness.holds(scenario.matrix, rates, clearance, proof)
    if proof is not None and witnessed:
        r_after = witness.reproduction_number(scenario, rates, proof)
    else:
        r_after = scenario.reproduction_number(rates)
    cost = math.fsum(dose * situation.measure.cost)

    faults = _dose_faults(scenario, dose, plan.fractional)
    if not scenario.ratio_to_target(rates, r_after, target) <= RECOMPUTED:
        faults.append(_missed(scenario, rates, r_after, target))
    elif not witnessed:
        faults.append("The plan's witness does not prove that its doses meet the target.")
    for column, stated, found in (
        ("infection_rate", plan.infection_rate[order], situation.table_rates(dose)),
        ("cost", evidence.spent[order], dose * situation.measure.cost),
    ):
        wrong = ~np.isclose(stated, found, rtol=AGREEMENT, atol=0)
        faults += _naming(scenario, wrong, f"The table's {column} does not follow from the dose")
    decay = scenario.decay_rate(rates, r_after)
    leeway = OPTIMAL_GAP * float(situation.disease.recovery_rate.max()) * max(1.0, r_after)
    for name, claimed, actual, agrees in (
        ("cost", plan.cost, cost, math.isclose(plan.cost, cost, rel_tol=AGREEMENT)),
        (
            "count",
            evidence.doses_given,
            dosed := np.count_nonzero(dose),
            evidence.doses_given == dosed,
        ),
        (
            "R before",
            plan.r_before,
            scenario.r_before,
            math.isclose(plan.r_before, scenario.r_before, rel_tol=OPTIMAL_GAP),
        ),
        ("R after", plan.r_after, r_after, r_after <= plan.r_after * (1 + OPTIMAL_GAP)),
        (
            "decay rate",
            plan.decay_rate,
            decay,
            situation.disease.caught_once or decay >= plan.decay_rate - leeway,
        ),
    ):
        if not agrees:
            faults.append(f"The plan gives its {name} as {claimed:.8g}, but it is {actual:.8g}.")
    if plan.budget is not None and cost > plan.budget * BUDGET_ROUNDING**2:
        faults.append(f"The plan costs {cost:.8g}, which is over its budget of {plan.budget:.8g}.")
    if evidence.certificate and (clusters := evidence.certificate.clusters):
        again = (
            ", and then solved the integer program on them again, with HiGHS"
            if clusters.whole
            else ""
        )
        notes.append(
            f"Checked the bound's {counted(len(clusters.rows), 'row')} from the contacts, by "
            f"solving each one's cluster{again}."
        )
    lower_bound = _check_bound(scenario, plan, order, faults)
    return _verdict(scenario, dose, r_after, lower_bound, faults, notes)


def _check_bound(scenario: Scenario, plan: Plan, order: Ints, faults: list[str]) -> float:
    """Recompute the bound, add any overstatement to the faults, and return what is proved."""
    target, certificate = evidence_of(plan).target, evidence_of(plan).certificate
    proved = floor_cost = 0.0
    clearance = scenario.clearance(target)
    if certificate is not None and clearance.min() > 0:
        instance = scenario.instance(target, fractional=plan.fractional)
        aligned = certificate.reordered(order)
        bound = Bound(instance.matrix, aligned, plan.fractional)
        # Under a budget, clusters and trees speak of the floor alone.
        root = bound if plan.budget is None else replace(bound, certificate=aligned.vectors_alone)
        proved = root.proved(instance)
        if plan.r_lower_bound:
            floor = scenario.instance(Target(plan.r_lower_bound), fractional=plan.fractional)
            floor_cost = bound.proved(floor)
        if (bound.failure_probability or 0.0) > plan.failure_probability:
            faults.append("The plan understates the chance that its bound fails.")
    if not plan.lower_bound <= proved + AGREEMENT * plan.cost:
        faults.append(
            f"The plan states a lower bound of {plan.lower_bound:.8g}, but its certificate proves "
            f"only {proved:.8g}."
        )
    if plan.minimize != "r":
        if plan.status == "optimal" or plan.r_lower_bound:
            faults.append(
                f"A plan for the least {plan.minimize} can claim no optimum and no floor."
            )
        return proved
    if plan.budget is None:
        gap = relative_gap(plan.cost, plan.lower_bound)
    else:
        gap = relative_gap(plan.r_after, plan.r_lower_bound or 0.0)
        if plan.r_lower_bound and not floor_cost > plan.budget * BUDGET_ROUNDING:
            faults.append(
                f"The certificate does not put R = {plan.r_lower_bound:.8g} out of reach."
            )
    if not abs(plan.gap - gap) <= AGREEMENT:
        faults.append(f"The plan states a gap of {plan.gap:.8g}, but its figures give {gap:.8g}.")
    if plan.status == "optimal" and not is_optimal(gap, plan.fractional or plan.budget is not None):
        faults.append(f"The plan is called optimal, but its gap is {gap:.3g}.")
    return proved


def relative_gap(achieved: float, bound: float) -> float:
    return max(0.0, 1 - bound / achieved) if achieved > 0 else 0.0


def is_optimal(gap: float, continuous: bool) -> bool:
    """A set's cost must meet its bound; a quantity that varies smoothly must come within 1e-6."""
    return gap <= (OPTIMAL_GAP if continuous else SAME_COST)


def _dose_faults(scenario: Scenario, dose: Floats, fractional: bool) -> list[str]:
    situation, partial = scenario.situation, (dose > 0) & (dose < 1)
    barred = (dose > 0) & (~situation.population.eligible)
    whole_only = (situation.helped & (situation.lowest_rate == 0)) | (not fractional)
    return [
        *_naming(scenario, ~((dose >= 0) & (dose <= 1)), "The dose is not between 0 and 1"),
        *_naming(scenario, barred, "A dose goes to someone ineligible or already vaccinated"),
        *_naming(scenario, partial & whole_only, "A partial dose stands where it must be whole"),
    ]


def _naming(scenario: Scenario, people: Mask, fault: str) -> list[str]:
    found = np.flatnonzero(people)
    if len(found) == 0:
        return []
    named = some(list(scenario.roster.at(found[:5])), len(found))
    return [f"{fault} for {counted(len(found), 'person', 'people')}: {named}."]


def _missed(scenario: Scenario, rates: Floats, r_after: float, target: Target) -> str:
    if target.decay:
        decay = scenario.decay_rate(rates, r_after)
        return f"The decay rate is {decay:.7g}, short of the target of {target.decay:.7g}."
    return f"R is {r_after:.7g}, above the target of {target.r:.7g}."


def _verdict(
    scenario: Scenario,
    dose: Floats,
    r_after: float,
    lower_bound: float | None,
    faults: list[str],
    notes: list[str],
) -> Verification:
    return Verification(
        valid=not faults,
        r_before=scenario.r_before,
        r_after=r_after,
        vaccinated=int(np.count_nonzero(dose)),
        cost=math.fsum(dose * scenario.cost),
        lower_bound=lower_bound,
        faults=tuple(faults),
        notes=tuple(notes),
        warnings=scenario.warnings + doubts(notes),
    )
