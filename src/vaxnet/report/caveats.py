"""What a plan's model leaves out."""

from vaxnet.model.base_plan import AnyPlan, evidence_of
from vaxnet.model.group_plan import GroupEvidence
from vaxnet.model.restriction import Restriction
from vaxnet.report import restrictions
from vaxnet.report.wording import equations


def limits(plan: AnyPlan) -> list[str]:
    evidence = evidence_of(plan)
    situation = evidence.situation
    start = evidence.question.start
    once = situation.disease.caught_once
    if once:
        who = (
            "it is complete" if situation.population.immune.any() else "nobody has it at the start"
        )
        lines = [
            f"People are infected at most once (the {plan.disease.upper()} model). Immunity does "
            f"not wane, and {who}."
        ]
    else:
        lines = [
            "People can be infected again as soon as they recover (the SIS model). Infection "
            "gives no lasting immunity, and there is no incubation."
        ]
    if isinstance(evidence, GroupEvidence) and evidence.mixing:
        lines += [
            "Everyone in a group is taken to be alike, and to mix at random. Households, and "
            "people with far more contacts than their group, are not seen.",
            "The matrix is taken as fixed. A survey's own uncertainty is not carried into the "
            "plan.",
        ]
        course = "an outbreak that runs its course"
        if situation.on_calendar:
            course = "doses that go to people whatever their state, the recovered too"
        lines += [
            f"Infections come from the {equations(plan)}, which hold for large groups and {course}."
        ] * once
    else:
        if start and start.cases:
            when = "with the whole plan in effect before anyone else is infected"
            if situation.doses_take_time and not isinstance(plan, Restriction):
                when = "infectious on the day of the first dose"
            lines.append(
                f"The plan is made for outbreaks from {start.described()}, {when}. From another "
                "start it may do less well."
            )
        elif once:
            lines.append(
                "R counts a step straight back to one's own infector, which cannot happen. So it "
                "overstates spread where a few pairs are very close, and the plan errs towards "
                "safety."
            )
        else:
            lines.append(
                "R comes from the mean-field approximation, which overstates spread, so the plan "
                "errs towards safety."
            )
        taken = "Contacts are taken as fixed and complete."
        if evidence.reading.in_order:
            taken = (
                "Contacts are taken to happen just as the log has them, and to end with it. Anyone "
                "can be given a dose until they leave, even before they first appear."
            )
        lines.append(f"{taken} A contact that was not recorded is not guarded against.")
        if isinstance(evidence, GroupEvidence):
            lines.append(
                "Each person is taken to be as likely as the rest of their role to get a dose."
            )
    if isinstance(plan, Restriction):
        return [*lines, restrictions.limits(plan), evidence.question.aim.limit]
    vaccine = "The vaccine acts at once and for good."
    if situation.measure.delay.any():
        vaccine = (
            "The vaccine does nothing until its delay is over, and then acts in full and for good."
        )
    if not situation.measure.effect.spreading.any():
        vaccine += " It is not taken to lower infectiousness."
    if situation.population.uptake.min() == situation.population.max_coverage.min() == 1:
        vaccine += " Everyone who is offered it is taken to accept."
    return [*lines, vaccine, evidence.question.aim.limit]
