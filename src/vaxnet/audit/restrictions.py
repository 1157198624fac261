"""A restriction, or anyone's table of units to restrict."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from vaxnet.audit.asked import Asked
from vaxnet.audit.people import check_figures, difference_from
from vaxnet.certify.claims import Check, Verification
from vaxnet.certify.tolerances import AGREEMENT
from vaxnet.intake.doses import places_in, start_in
from vaxnet.intake.units import restrictions_on
from vaxnet.io.units import places_among
from vaxnet.model.base_plan import evidence_of, question_of
from vaxnet.model.question import Question
from vaxnet.model.restriction import Restriction
from vaxnet.model.scenario import Scenario


def verify_restriction(
    given: Scenario, plan: Any, asked: Asked, arguments: Mapping[str, Any]
) -> Verification:
    """On other contacts, units, rates or target than a plan's own, only its cuts are judged."""
    notes: list[str] = []
    scenario, dose = restrictions_on(given, plan, arguments, notes)
    own, question = None, Question()
    if isinstance(plan, Restriction):
        evidence = evidence_of(plan)
        places = places_among(
            evidence.units, scenario.units.keys, one_way=scenario.network.directed
        )
        question = replace(question_of(plan), start=start_in(plan, scenario.network))
        difference = difference_from(plan, scenario) or asked.difference(question, scenario.disease)
        if not difference and (len(places) != len(evidence.units) or places.min() < 0):
            difference = "The units differ from the plan's own, so only its doses were judged."
        notes = [difference.replace("its doses", "its restrictions")] if difference else []
        own = None if difference else plan
    check = Check(
        scenario, dose, question if own else asked.instead_of(question, scenario.disease), notes
    )
    check.require(np.isfinite(check.cost), "The plan restricts something that must stay open.")
    if own and evidence.witness is not None:
        order = places_in(own, scenario.network)
        check.witness = evidence.witness[order]
        certificate = evidence.certificate and evidence.certificate.reordered(order, places)
        check_figures(check, scenario, own, certificate)
        follows = np.allclose(
            evidence.spent[places], scenario.spending(dose), rtol=AGREEMENT, atol=0
        )
        check.require(follows, "The table's cost does not follow from what it restricts.")
        check.figure("contact_given_up", own.contact_given_up, scenario.share(dose))
    check.goal()
    if scenario.disease.caught_once:
        from vaxnet.audit.estimates import check_estimates

        check_estimates(check, scenario, dose, own)
    if own and own.status == "unreachable":
        check.shortfall(own)
    return check.verdict(scenario.warnings)
