"""A restriction, as JSON. Its people are in `roster`, and its units in `allocation`."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.io.saved.claims import require_consistent
from vaxnet.io.saved.documents import amount_at, as_list, vector_at
from vaxnet.io.saved.measures import closure_at
from vaxnet.io.saved.people import carried_in, evidence_at, network_claims, network_document
from vaxnet.model.base_plan import evidence_of
from vaxnet.model.restriction import Restriction, RestrictionEvidence


def restriction_document(plan: Restriction) -> dict[str, Any]:
    own = evidence_of(plan)
    roster = pl.DataFrame({"id": own.roster.labels}).hstack(
        own.columns if own.columns is not None else []
    )
    tables = {"roster": roster, "allocation": plan.to_polars()}
    document = network_document(plan, np.arange(len(own.roster)), tables)
    if len(own.prices):
        document["parameters"]["unit_costs"] = as_list(pl.Series(own.prices[own.order]))
    return document


def read_restriction(saved: dict[str, Any]) -> Restriction:
    def counted(holder: dict[str, Any]) -> dict[str, Any]:
        return holder | {"vaccinated": holder["restricted"]}

    document = counted(saved)
    document["scenarios"] = list(map(counted, saved.get("scenarios", ())))
    allocation, parameters = document["allocation"], document["parameters"]
    units = closure_at(document, allocation)
    dose, spent = (vector_at(allocation, key, len(units)) for key in ("restricted", "cost"))
    prices = (
        vector_at(parameters, "unit_costs", len(units))
        if "unit_costs" in parameters
        else np.empty(0)
    )
    if np.any(dose * (1 - dose)) or np.any(prices < 0) or parameters["fractional"]:
        raise ValueError("a unit is neither restricted nor open, or its cost is negative")
    evidence = RestrictionEvidence(
        **evidence_at(document, document["roster"], dose), spent=spent, units=units, prices=prices
    )
    evidence = replace(evidence, columns=carried_in(document["roster"], ("id",)))
    share = amount_at(document, "contact_given_up")
    plan = Restriction(**network_claims(document, evidence), contact_given_up=share)
    require_consistent(saved, plan)
    return plan
