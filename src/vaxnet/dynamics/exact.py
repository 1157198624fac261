"""The SIS process itself, as a Markov chain on all 2^n sets of infected people."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.errors import InputError
from vaxnet.linalg.kernel import Floats

MAX_PEOPLE = 16


def evolve(outbreak: Outbreak) -> tuple[Floats, Floats, float]:
    """The mean share infected over time; at the end, each one's chance, and extinction's."""
    from scipy.sparse.linalg import expm_multiply

    size = outbreak.matrix.size
    if size > MAX_PEOPLE:
        raise InputError(
            f"The exact chain has 2^n states and is limited to {MAX_PEOPLE} people, not {size:,}. "
            "Use simulate, which samples the same process."
        )
    states = np.arange(1 << size)[:, None]
    bits = 1 << np.arange(size)
    infected = (states & bits) > 0
    contacts = outbreak.matrix.scipy.toarray()
    force = outbreak.infection_rate * (infected * outbreak.infectiousness @ contacts.T)
    rates = np.where(infected, outbreak.recovery_rate, force)
    moves = sparse.csr_array((rates.ravel(), ((states ^ bits).ravel(), np.repeat(states, size))))
    generator = moves - sparse.diags_array(rates.sum(axis=1))

    counts = infected.sum(axis=1)
    possible = (counts == outbreak.cases) & (infected[:, outbreak.pool].sum(axis=1) == counts)
    chances = possible / possible.sum()
    means = [chances @ counts / size]
    for earlier, later in pairwise(outbreak.times):
        chances = expm_multiply(generator * (later - earlier), chances)
        means.append(chances @ counts / size)
    return np.array(means), chances @ infected, float(chances[0])
