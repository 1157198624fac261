"""A restriction in plain words."""

import polars as pl

from vaxnet.errors import counted
from vaxnet.model.base_plan import evidence_of, outlay
from vaxnet.model.restriction import Restriction
from vaxnet.model.units import CONTACT, PLACE, Closure
from vaxnet.report.numbers import number, percent


def action(plan: Restriction) -> str:
    """What to do, as a sentence."""
    doing = _doing(plan)
    return f"{doing[0].upper()}{doing[1:]}."


def _doing(plan: Restriction) -> str:
    own = evidence_of(plan)
    what = f"{own.doses_given:,} of {counted(len(own.units), *own.units.noun)}"
    if plan.cut < 1:
        return f"cut {what} by {percent(plan.cut)}"
    return f"{'end' if plan.by == CONTACT else 'close'} {what}"


def price(plan: Restriction) -> str:
    return (
        f"This gives up {percent(plan.contact_given_up)} of all contact, at a cost of "
        f"{number(outlay(plan), 6)}."
    )


def headline(plan: Restriction) -> str:
    own = evidence_of(plan)
    if plan.status == "unreachable":
        best = (
            f"is to {_doing(plan)}. {price(plan)}" if own.doses_given else "is to restrict nothing."
        )
        return f"No restriction reaches the target. The best that can be done {best}"
    if own.doses_given:
        return f"{action(plan)} {price(plan)}"
    if plan.budget is None:
        return "No restriction is needed: the target is met already, at a cost of 0."
    return "Restrict nothing: this budget buys no restriction that helps."


def unit_names(units: Closure, directed: bool) -> list[str]:
    """Such as "canteen", "1A with 2B" and "within 1A". A one-way contact is "a to b"."""
    if PLACE in units.keys.columns:
        return units.keys[PLACE].to_list()
    one, other = pl.col("from"), pl.col("to")
    joint = " to " if directed and units.by == CONTACT else " with "
    names = pl.when(one == other).then("within " + one).otherwise(one + joint + other)
    return units.keys.select(names).to_series().to_list()


def limits(plan: Restriction) -> str:
    cuts = (
        "the chance that a pair ever transmits" if plan.disease != "sis" else "the rate of contact"
    )
    return (
        f"A restriction cuts {cuts}, at once and for good. Everyone is taken to keep to it, and "
        "not to make up for it by meeting elsewhere."
    )
