"""A coverage by group in plain words, for the terminal and the report alike."""

from typing import Any

from vaxnet.model.aims import AIMS
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.group_plan import GroupPlan
from vaxnet.report import wording
from vaxnet.report.wording import number, percent


def headline(plan: GroupPlan) -> str:
    doses, people = (
        sum(getattr(group, name) for group in plan.groups) for name in ("doses", "size")
    )
    if doses == 0 and plan.budget is None:
        return "No vaccination is needed: the groups already meet the target, at a cost of 0."
    if doses == 0:
        return "Vaccinate nobody: this budget buys no dose that helps."
    return (
        f"Vaccinate {number(doses)} of {number(people)} people ({percent(doses / people)}), at a "
        f"cost of {number(plan.cost, 6)}."
    )


def answer(plan: GroupPlan) -> list[str]:
    """What the coverage achieves, and how sure that is."""
    if plan.minimize == "r":
        return [wording.effect(plan), wording.quality(plan)]
    return [
        *final_sizes(plan),
        wording.effect(plan),
        "R is proved. The other figures are estimates by the final-size equations, and no optimum "
        "is claimed.",
    ]


def final_sizes(plan: GroupPlan) -> list[str]:
    (infections, without), (harm, unharmed) = (
        [number(getattr(plan, f"expected_{aim}{suffix}")) for suffix in ("", "_without")]
        for aim in ("infections", "harm")
    )
    lines = [f"Expect {infections} infections with this plan, and {without} without it."]
    if (harm, unharmed) != (infections, without):
        lines.append(
            f"The harm, which weighs each infection by its severity, is {harm} with it and "
            f"{unharmed} without."
        )
    return lines


def savings(plan: GroupPlan) -> list[str]:
    """Beside one coverage for all and, on a network, beside naming people."""
    if plan.cost == 0 or plan.minimize != "r":
        return []
    if plan.budget is not None:
        others = {
            "one coverage for all": plan.uniform_r,
            "naming individuals": plan.individual_r,
        }
        return [
            f"On the same budget, {name} leaves R at {number(r)}."
            for name, r in others.items()
            if r is not None
        ]
    uniform, named = plan.uniform_cost or plan.cost, plan.individual_cost
    lines = [
        f"One coverage for all would cost {number(uniform, 6)}, so this saves "
        f"{percent(max(0, round(1 - plan.cost / uniform, 6)))}."
    ]
    if named is not None and named < plan.cost:
        lines.append(
            f"Naming individuals would cost {number(named, 6)}, and save a further "
            f"{percent(1 - named / plan.cost)}."
        )
    elif named is not None:
        lines.append(f"Naming individuals would cost {number(named, 6)}, and save nothing.")
    return lines


def beside_rules(plan: GroupPlan) -> dict[str, Any]:
    """The plan and each rule, by the name that is shown."""
    return {"This plan": plan} | {wording.METHOD_NAMES[rule.method]: rule for rule in plan.rules}


def limits(plan: GroupPlan) -> list[str]:
    """What the plan's model leaves out."""
    if model := evidence_of(plan).individual:
        return [
            "Each person is taken to be as likely as the rest of their role to get a dose.",
            *wording.limits(model),
        ]
    lines = [
        "Everyone in a group is taken to be alike, and to mix at random. Households, and people "
        "with far more contacts than their group, are not seen.",
        "The matrix is taken as fixed. A survey's own uncertainty is not carried into the plan.",
        "The vaccine acts at once and for good. Nobody is immune except by the coverage so far.",
    ]
    if plan.disease != "sis":
        lines.append(
            "Infections come from the final-size equations, which hold for large groups and an "
            "outbreak that runs its course."
        )
    return [*lines, AIMS[plan.minimize].limit]


def remarks(plan: GroupPlan) -> list[str]:
    """Its notes on the answer. The others say what was read and assumed."""
    return [note for note in plan.notes if note not in evidence_of(plan).assumptions]
