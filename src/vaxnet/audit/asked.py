"""The target that `verify` is given, in place of a plan's own."""

import math
from dataclasses import dataclass, replace

from vaxnet.intake.questions import large_from, risk_in
from vaxnet.model.aims import RISK
from vaxnet.model.disease import Disease
from vaxnet.model.question import Question, Start, Target


@dataclass(frozen=True)
class Asked:
    """`verify`'s own arguments."""

    target_r: float | None = None
    decay: float | None = None
    target_risk: float | str | None = None
    outbreak_size: int | None = None

    def difference(self, question: Question, disease: Disease) -> str | None:
        other = self.instead_of(question, disease)
        if (other.target, other.risk, other.large) == (
            question.target,
            question.risk,
            question.large,
        ):
            return None
        return "The target differs from the plan's own, so only its doses were judged."

    def instead_of(self, question: Question, disease: Disease) -> Question:
        """The question that the doses are held to. Its outbreaks begin as before where they can."""
        start = question.start
        if self.outbreak_size is not None:
            question = replace(question, large=large_from(disease, self.outbreak_size))
        if (risk := risk_in(vars(self), disease)) not in (None, question.risk):
            known = question.aim is RISK and start is not None
            start = start if known else Start.introduced()
            return Question(
                Target(math.inf), start=start, aim=RISK, risk=risk, large=question.large
            )
        if self.target_r is None and self.decay is None:
            if question.risk is not None:
                disease.require_caught_once("target_risk")
            return question
        target = Target.of(self.target_r, self.decay)
        target.check(disease)
        if target == question.target:
            return question
        return Question(target, start=start, large=question.large)
