"""How many of each group an SIR outbreak infects in the end, by the final-size equations.

With K_ij the cases in i from one in j, the force of infection that i meets in all is

    force_i = the sum over j of K_ij (size_j / size_i) spread_j

where spread_j is the share of j who are infected, each counted by their infectiousness. Someone
with no dose or immunity is infected with the chance 1 - exp(-force). The vaccinated are a class of
their own, and as many of them were immune already as of the rest.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vaxnet import defaults
from vaxnet.dynamics.branching import group_risk
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import RISK, Aim, counted_aims
from vaxnet.model.estimates import Estimate, Outlook
from vaxnet.model.group_plan import GroupEvidence
from vaxnet.model.mixing import Mixing

_EASY_STEPS = 200  # Of plain iteration, before Newton's method on many groups.
_MANY_GROUPS = 150


@dataclass(frozen=True, eq=False)
class FinalSize:
    """A share `initial` of each group are first cases. At 0, a rare case takes off."""

    mixing: Mixing
    initial: Floats | float = 0.0
    large: int = defaults.OUTBREAK_SIZE

    @staticmethod
    def of(evidence: GroupEvidence) -> "FinalSize | None":
        """None on a network, and under SIS."""
        if evidence.mixing is None or not evidence.situation.disease.caught_once:
            return None
        return FinalSize(evidence.mixing, evidence.first[0], evidence.question.large)

    def outlook(self, shares: Floats) -> Outlook:
        return {**self.counted(shares), RISK.name: self.risk(shares)}

    def risk(self, shares: Floats) -> Estimate:
        return Estimate(self.total(self.mixing.policy.coverage(shares), RISK)[0])

    def counted(self, shares: Floats) -> Outlook:
        """As `total` for each aim that adds up infections, without the gradients."""
        coverage = self.mixing.policy.coverage(shares)
        forces = [(weight, each, each.force(coverage)) for weight, each in self._within]
        return {
            aim.name: Estimate(sum(w * each.counts(f, coverage, aim)[0] for w, each, f in forces))
            for aim in counted_aims()
        }

    def total(self, coverage: Floats, aim: Aim) -> tuple[float, Floats]:
        """What the aim comes to, first cases aside, and its gradient in `coverage`.

        With ranges it is the mean over those, but a risk is that of their worst corner.
        """
        if aim is RISK:
            return group_risk(self.mixing, coverage, self.large)
        totals = [(weight, *each.own_total(coverage, aim)) for weight, each in self._within]
        return sum(w * total for w, total, _ in totals), np.sum([w * g for w, _, g in totals], 0)

    @cached_property
    def _within(self) -> list[tuple[float, "FinalSize"]]:
        return [(weight, replace(self, mixing=each)) for weight, each in self.mixing.within]

    @cached_property
    def _parts(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The force on each group from all of each; the first cases; the rest; what doses pass."""
        situation = self.mixing.situation
        size = situation.population.size
        liable = 1 - situation.population.immune
        first = np.minimum(self.initial, liable)
        links = self.mixing.next_generation * size / size[:, None]
        return links, first, liable - first, 1 - situation.measure.effect.spreading

    def force(self, coverage: Floats) -> Floats:
        links, first, rest, passed = self._parts
        seeded = first * (1 - coverage + coverage * passed)
        force: Floats = links.sum(axis=1)
        if len(force) > _MANY_GROUPS:
            for _ in range(_EASY_STEPS):
                earlier = force
                force = links @ (seeded + rest * self._shares(force, coverage, passed)[0])
            policy = self.mixing.policy
            rates = policy.scale * (1 - policy.effect * coverage)
            fading = not first.any() and not np.allclose(force, earlier, 1e-9, 0)
            if fading and policy.reproduction_number(rates) <= 1 + 1e-9:
                return 0 * force
        # The equations are concave, so Newton's method falls to the largest root.
        for _ in range(200):
            spread, pace, _ = self._shares(force, coverage, passed)
            excess = force - links @ (seeded + rest * spread)
            if len(force) > _MANY_GROUPS and np.abs(excess).max() <= 1e-13 * force.max():
                break
            force = np.maximum(force - (step := np.linalg.solve(self._system(pace), excess)), 0)
            if np.abs(step).max() <= 1e-13 * (1 + force.max()):
                break
        return force

    def counts(self, force: Floats, coverage: Floats, aim: Aim) -> tuple[float, Floats, Floats]:
        """The total, and its slopes in the force and, directly, in the coverage."""
        whole, cut = aim.weights(self.mixing.situation)
        weight = self._parts[2] * self.mixing.situation.population.size * whole
        counted, slope, direct = self._shares(force * (force > 1e-11), coverage, 1 - cut)
        return float(weight @ counted), weight * slope, weight * direct

    def own_total(self, coverage: Floats, aim: Aim) -> tuple[float, Floats]:
        links, first, rest, passed = self._parts
        force = self.force(coverage)
        total, slope, direct = self.counts(force, coverage, aim)
        if force.max() <= 1e-11:
            return total, 0 * coverage
        _, pace, by_coverage = self._shares(force, coverage, passed)
        onward = links.T @ np.linalg.solve(self._system(pace).T, slope)
        return total, direct + onward * (rest * by_coverage + first * (passed - 1))

    def _system(self, pace: Floats) -> Floats:
        links, _, rest, _ = self._parts
        return np.asarray(np.eye(len(pace)) * (1 + 1e-12) - links * (rest * pace))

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
