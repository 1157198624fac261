"""Slow, obvious twins of the SIR model. None of them calls vaxnet's numerics."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np


def chances(problem, infectiousness=1.0):
    """T[i, j]: the chance that a case j infects i."""
    hazard = problem.network.to_scipy().toarray().T * problem.infection_rate[:, None]
    hazard = hazard * infectiousness
    return hazard / (hazard + problem.recovery_rate)


@dataclass
class Vaccine:
    efficacy: float = 0.8
    efficacy_infectiousness: float = 0.0
    efficacy_severity: float = 0.0
    uptake: float = 1.0
    vaccine: str = "leaky"

    def multiplier(self, dose):
        left = (1 - self.efficacy) * (1 - self.efficacy_infectiousness)
        return np.where(dose > 0, 1 - self.uptake + self.uptake * left, 1.0)

    def fates(self, dosed):
        """Each way that a dose can turn out: its chance, and the factors in, out and on illness."""
        if not dosed:
            return [(1.0, 1.0, 1.0, 1.0)]
        inward, outward = ([(1.0, 1 - e)] for e in (self.efficacy, self.efficacy_infectiousness))
        if self.vaccine == "all-or-none":
            inward, outward = (
                [(e, 0.0), (1 - e, 1.0)] for e in (self.efficacy, self.efficacy_infectiousness)
            )
        taken = [
            (self.uptake * p * q, into, out, 1 - self.efficacy_severity)
            for (p, into), (q, out) in itertools.product(inward, outward)
        ]
        return [fate for fate in [(1 - self.uptake, 1.0, 1.0, 1.0), *taken] if fate[0] > 0]


def subsets(items):
    return itertools.chain(*(itertools.combinations(items, n) for n in range(len(items) + 1)))


def final_sets(hazard, passing, first):
    """The exact chance of each set of people ever infected.

    Case j hits all of no set S with the chance 1 / (1 + sum of hazard[S, j]), since their period is
    exponential. Each arc that is hit then infects with the chance passing[i, j].
    """

    @cache
    def spares(j, people):
        """The chance that j infects none of these people."""
        return sum(
            math.prod(passing[i, j] if i in held else 1 - passing[i, j] for i in people)
            / (1 + hazard[list(held), j].sum())
            for held in subsets(people)
        )

    @cache
    def infects(j, hit, susceptible):
        """The chance that, of the susceptible, j infects just those in `hit`."""
        missed = tuple(i for i in susceptible if i not in hit)
        return sum((-1) ** len(part) * spares(j, (*missed, *part)) for part in subsets(hit))

    found, everyone = Counter(), range(len(hazard))

    def follow(waiting, susceptible, chance):
        if not waiting:
            found[tuple(i for i in everyone if i not in susceptible)] += chance
        for hit in subsets(susceptible) if waiting else ():
            left = tuple(i for i in susceptible if i not in hit)
            follow((*waiting[1:], *hit), left, chance * infects(waiting[0], hit, susceptible))

    follow(first, tuple(i for i in everyone if i not in first), 1.0)
    return found


def enumerated(problem, vaccine, dose, first, severity=1.0, immune=0.0, infectiousness=1.0):
    """Each person's chance of infection, the chance of each final size, and the mean harm."""
    hazard = problem.network.to_scipy().toarray().T * problem.infection_rate[:, None]
    hazard, size = hazard * infectiousness / problem.recovery_rate, len(hazard)
    chance, sizes, harm = np.zeros(size), np.zeros(size + 1 - len(first)), 0.0
    each = [
        [(p * (1 - own), *rest) for p, *rest in vaccine.fates(dosed)] + [(own, 0, 1, 1)] * (own > 0)
        for dosed, own in zip(
            dose, np.where(np.isin(range(size), first), 0, immune).tolist(), strict=True
        )
    ]
    for fates in itertools.product(*each):
        weights, into, out, illness = np.array(fates).T
        for inside, p in final_sets(hazard, np.outer(into, out), tuple(first)).items():
            chance[list(inside)] += weights.prod() * p
            sizes[len(inside) - len(first)] += weights.prod() * p
            later = [i for i in inside if i not in first]
            harm += weights.prod() * p * (illness * severity)[later].sum()
    return chance, sizes, harm


def sampled_harm(problem, dose, first, severity, runs, seed=0):
    """The harm in each run of SIR with a leaky vaccine of efficacy 0.8, a generation at a time.

    `first` is the first cases' places, or how many to draw.
    """
    random, size = np.random.default_rng(seed), problem.network.people
    links = (problem.network.to_scipy() * problem.infection_rate).tocsr()
    reached = np.zeros((runs, size), bool)
    if np.ndim(first):
        reached[:, first] = True
    else:
        reached[np.arange(runs)[:, None], random.random((runs, size)).argsort()[:, :first]] = True
    fresh, harm = reached.copy(), np.zeros(runs)
    while fresh.any():
        run, case = np.nonzero(fresh)
        period = random.exponential(1 / problem.recovery_rate[case])
        arcs = links[case].tocoo()
        opens = -np.expm1(-arcs.data * period[arcs.row]) * (1 - 0.8 * dose[arcs.col])
        hit = random.random(arcs.nnz) < opens
        fresh[:] = False
        fresh[run[arcs.row[hit]], arcs.col[hit]] = True
        fresh &= ~reached
        reached |= fresh
        harm += fresh @ severity
    return harm
