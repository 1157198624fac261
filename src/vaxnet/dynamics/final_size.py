"""How many of each group an SIR outbreak infects in the end, by the final-size equations.

With K_ij the cases in i from one in j, the force of infection that i meets in all is

    force_i = the sum over j of K_ij (size_j / size_i) spread_j

where spread_j is the share of j who are infected, each counted by their infectiousness. Someone
with no dose or immunity is infected with the chance 1 - exp(-force). The vaccinated are a class of
their own, and as many of them were immune already as of the rest.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from vaxnet import defaults
from vaxnet.dynamics.branching import group_risk
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import RISK, Aim, counted_aims
from vaxnet.model.estimates import Estimate, Estimates, Outlook
from vaxnet.model.group_plan import GroupEvidence
from vaxnet.model.mixing import Mixing
from vaxnet.model.ranges import Place


@dataclass(frozen=True)
class FinalSize:
    """A share `initial` of every group are first cases. At 0, a rare case takes off."""

    mixing: Mixing
    initial: float = 0.0
    large: int = defaults.OUTBREAK_SIZE

    @staticmethod
    def of(evidence: GroupEvidence) -> "FinalSize | None":
        """None on a network, and under SIS."""
        if evidence.mixing is None or not evidence.situation.disease.caught_once:
            return None
        start = evidence.question.start
        return FinalSize(evidence.mixing, (start and start.share) or 0.0, evidence.question.large)

    def outlook(self, shares: Floats) -> Outlook:
        coverage = self.mixing.policy.coverage(shares)
        aims = (*counted_aims(), RISK)
        return {aim.name: Estimate(self.total(coverage, aim)[0]) for aim in aims}

    def estimates(self, shares: Floats) -> Estimates:
        return Estimates(self.outlook(shares), self.outlook(0 * shares))

    def total(self, coverage: Floats, aim: Aim) -> tuple[float, Floats]:
        """What the aim comes to, first cases aside, and its gradient in `coverage`.

        With ranges it is the mean over those, but a risk is that of their worst corner.
        """
        if aim is RISK:
            return group_risk(self.mixing, coverage, self.large)
        if not self.mixing.situation.corners:
            return self._total(coverage, aim)
        totals = [(weight, *each.total(coverage, aim)) for weight, each in self._within]
        return sum(w * total for w, total, _ in totals), np.sum([w * g for w, _, g in totals], 0)

    @cached_property
    def _within(self) -> list[tuple[float, "FinalSize"]]:
        """Gauss's points in the ranges, with their weights."""
        situation = self.mixing.situation
        counts = (
            7 if situation.disease.scales else 1,
            3 if situation.measure.efficacy_margin.any() else 1,
        )
        axes = (zip(*np.polynomial.legendre.leggauss(count), strict=True) for count in counts)
        return [
            (
                float(u * v / 4),
                replace(self, mixing=self.mixing.at(Place((1 + x) / 2, (1 + y) / 2))),
            )
            for (x, u), (y, v) in product(*axes)
        ]

    def _total(self, coverage: Floats, aim: Aim) -> tuple[float, Floats]:
        situation = self.mixing.situation
        size = situation.population.size
        liable = 1 - situation.population.immune
        first = np.minimum(self.initial, liable)
        rest = liable - first
        links = self.mixing.next_generation * size / size[:, None]
        passed = 1 - situation.measure.effect.spreading
        whole, cut = aim.weights(situation)
        weight = size * whole
        seeded = first * (1 - coverage + coverage * passed)
        force = links.sum(axis=1)
        # The equations are concave, so Newton's method falls to the largest root.
        for _ in range(200):
            spread, pace, by_coverage = self._shares(force, coverage, passed)
            system = np.eye(len(size)) * (1 + 1e-12) - links * (rest * pace)
            step = np.linalg.solve(system, force - links @ (seeded + rest * spread))
            force = np.maximum(force - step, 0)
            if np.abs(step).max() <= 1e-13 * (1 + force.max()):
                break
        counted, slope, direct = self._shares(force * (force > 1e-11), coverage, 1 - cut)
        onward = links.T @ np.linalg.solve(system.T, rest * weight * slope)
        indirect = rest * by_coverage + first * (passed - 1)
        gradient = rest * weight * direct + onward * indirect
        return float((rest * weight) @ counted), gradient * (force.max() > 1e-11)

    def _shares(
        self, force: Floats, coverage: Floats, worth: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The share infected, and its slopes in both. A vaccinated case counts `worth`."""
        left = 1 - self.mixing.situation.measure.effect.infection
        plain = -np.expm1(-force)
        if not self.mixing.situation.measure.all_or_none:
            dosed = -np.expm1(-left * force)
            pace = left * np.exp(-left * force)
        else:
            dosed, pace = left * plain, left * (1 - plain)
        return (
            (1 - coverage) * plain + coverage * worth * dosed,
            (1 - coverage) * (1 - plain) + coverage * worth * pace,
            worth * dosed - plain,
        )
