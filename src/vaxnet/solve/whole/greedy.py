"""The paper's greedy and reverse greedy (section IV-A).

Each step takes one eigendecomposition of M = B^1/2 A B^1/2 - D. With W = A B^1/2 Q, changing one
person's infection rate by e moves the top eigenvalue to the largest root z of the secular equation

    z + d_i = e sum_k W_ik^2 / (z - m_k)

so all candidates are scored together.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from vaxnet.certify.tolerances import SEARCHED
from vaxnet.linalg.kernel import Floats, Ints, Mask, kernel
from vaxnet.model.question import Target
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.spelling import option

MAX_PEOPLE, _QUICK_PEOPLE = 1_000, 500  # Past the second, the two methods take minutes.
_TIE = 1e-12  # Eigenvalues this close, relative to the spectrum's width, count as equal.


def refusal(scenario: Scenario, *, alone: bool) -> str | None:
    """Why the greedy methods cannot run here, if they cannot."""
    if not scenario.matrix.symmetric:
        alike = "" if scenario.network.directed else ", which unequal rates upset under SIR"
        return f"it needs a symmetric (undirected) network{alike}"
    if (people := np.count_nonzero(scenario.network.degrees)) > MAX_PEOPLE:
        return f"it is limited to {MAX_PEOPLE:,} people with contacts, and there are {people:,}"
    if people > _QUICK_PEOPLE and not alone:
        method = option("method")
        return f"it is too slow past {_QUICK_PEOPLE} people; plan runs it alone, as its {method}"
    return None


class _Steps:
    """The dense state of a greedy search, among the people who have contacts."""

    def __init__(self, scenario: Scenario, target: Target) -> None:
        situation = scenario.situation
        self.people = np.flatnonzero(scenario.network.degrees)
        self.links = scenario.matrix.induced(self.people).scipy.toarray()
        self.natural = situation.free_rate[self.people]
        self.protected = situation.lowest_rate[self.people]
        self.cost = situation.measure.cost[self.people]
        self.clearance = scenario.clearance(target)[self.people]
        self.open = self.protected < self.natural
        self.limit = (SEARCHED - 1) * float(self.clearance.min())

    def scores(self, chosen: Mask, candidates: Ints) -> tuple[float, Floats, float, Floats]:
        """The top eigenvalue, its value after each switch, the tie width, and each one's share.

        A switch that cannot be the best, or tie with it, gets only an upper limit.
        """
        rates = np.where(chosen, self.protected, self.natural)
        scaled = self.links * np.sqrt(rates)
        system = scaled * np.sqrt(rates)[:, None] - np.diag(self.clearance)
        values, vectors = linalg.eigh(system, driver="evd")
        change = (np.where(chosen, self.natural, self.protected) - rates)[candidates]
        weights = change[:, None] * (scaled[candidates] @ vectors) ** 2
        after = np.empty(len(candidates))
        tie = _TIE * float(np.ptp(values) + self.clearance.max())
        given = (values, weights, self.clearance[candidates], self.cost[candidates])
        _secular_roots(*given, tie, after)
        share = np.abs(weights[:, values >= values[-1] - tie].sum(axis=1))
        return float(values[-1]), after, tie, share


def greedy(scenario: Scenario, target: Target, clock: Clock) -> Iterator[tuple[int, bool]]:
    """Each person whom greedy adds, and whether the target is then met."""
    steps = _Steps(scenario, target)
    chosen = np.zeros(len(steps.people), np.bool_)
    while len(candidates := np.flatnonzero(steps.open & ~chosen)) and not clock.expired():
        top, after, tie, share = steps.scores(chosen, candidates)
        cost = steps.cost[candidates]
        drop = top - after
        if drop.max() > tie:
            best = _first_of_the_best(drop / cost, tie / cost)
        else:  # Equal components hide each other. Take whoever does most within their own.
            best = _first_of_the_best(share / cost, 1e-9 * share / cost)
        chosen[candidates[best]] = True
        yield int(steps.people[candidates[best]]), bool(after[best] <= steps.limit)


def reverse_greedy(scenario: Scenario, target: Target, clock: Clock) -> Iterator[tuple[int, bool]]:
    """Each person whom reverse greedy removes, and whether the target is then still met."""
    steps = _Steps(scenario, target)
    chosen = steps.open.copy()
    while len(candidates := np.flatnonzero(chosen)) and not clock.expired():
        top, after, tie, _ = steps.scores(chosen, candidates)
        cost = steps.cost[candidates]
        best = _first_of_the_best((top - after) / cost, tie / cost)
        chosen[candidates[best]] = False
        yield int(steps.people[candidates[best]]), bool(after[best] <= steps.limit)


def _first_of_the_best(score: Floats, tie: Floats) -> int:
    return int(np.argmax(score + tie >= score.max()))


@kernel
def _secular_roots(
    values: Floats, weights: Floats, d: Floats, cost: Floats, tie: float, roots: Floats
) -> None:
    """Bisect z + d_i = sum_k weights_ik / (z - values_k); shapes (n,), (m, n), and then (m,).

    A rise in the rate puts the root above the top value. A fall puts it between the top two, and
    no lower than -d_i, which is the person's own diagonal entry. The first trial is the root
    that would match the best drop for the cost so far, which dismisses most candidates at once.
    """
    best = -np.inf
    for i in range(len(d)):
        total = weights[i].sum()
        if total >= 0:
            low = values[-1]
            high = values[-1] + np.sqrt(total)
            sign = 1.0
        else:
            low = max(values[-2], -d[i])
            high = values[-1]
            sign = -1.0
        needed = values[-1] - best * cost[i] + 2 * tie
        for _ in range(57):
            z = needed if low < needed < high else (low + high) / 2
            if low >= needed or not low < z < high:
                break
            excess = z + d[i]
            for k in range(len(values)):
                excess -= weights[i, k] / (z - values[k])
            if sign * excess > 0:
                high = z
            else:
                low = z
        roots[i] = high
        best = max(best, (values[-1] - high) / cost[i])
