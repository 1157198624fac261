"""What one introduction leads to among large groups, where early cases never meet each other.

Let Q_j(z) be the generating function of the further cases from one case in group j, and H_i(z) that
of the cases from one exposure in group i. A case is infectious for an exponential time, so

    Q_j = 1 / (1 + the sum over i of K_ij (1 - H_i))        H_i = 1 - s_i + s_i z Q_i

where s_i is the share who can be infected. The vaccinated have a Q of their own. Each power of z
follows from those below it, and the first N terms of Q add up to the chance of fewer than N cases.
"""

import numpy as np

from vaxnet.linalg.kernel import Floats
from vaxnet.model.estimates import Generations
from vaxnet.model.mixing import Mixing

_MOST_TERMS = 1_000  # A larger outbreak is taken to be as likely as one of this size.


def group_generations(mixing: Mixing) -> Generations:
    """With no doses or immunity."""
    size = mixing.situation.population.size
    first = mixing.next_generation @ (size / size.sum())
    second = mixing.next_generation @ first
    return Generations(float(first.sum()), float(second.sum() / (first.sum() or 1)))


def group_risk(mixing: Mixing, coverage: Floats, large: int) -> tuple[float, Floats]:
    """The chance of `large` or more further cases, and its gradient in `coverage`."""
    situation = mixing.situation
    cases = mixing.next_generation
    terms = min(large, _MOST_TERMS)
    liable = 1 - situation.population.immune
    first = situation.population.size * liable
    first = first / (first.sum() or 1)
    shut, quiet, _ = situation.measure.effect
    # A dosed case is wholly silent with the chance `silent`, and otherwise as infectious as `shed`.
    silent, shed = (quiet, 1.0) if situation.measure.all_or_none else (0.0, 1 - quiet)
    plain_in, dosed_in = liable * (1 - coverage), liable * coverage * (1 - shut)

    force, plain, muted = np.zeros((3, terms, len(coverage)))
    one = np.eye(terms, 1)
    force[0] = (plain_in + dosed_in) @ cases
    for n in range(terms):
        for series, scale in ((plain, 1.0), (muted, shed)):
            lower = np.einsum("kg,kg->g", force[n:0:-1], series[:n])
            series[n] = (one[n] - scale * lower) / (1 + scale * force[0])
        if n + 1 < terms:
            onward = plain_in * plain[n] + dosed_in * (silent * one[n] + (1 - silent) * muted[n])
            force[n + 1] = -onward @ cases
    dosed = silent * one + (1 - silent) * muted
    small = first @ ((1 - coverage) * plain + coverage * dosed).sum(axis=0)

    # The same recursion with K transposed carries the gradient back.
    slopes = (_product(plain, plain), (1 - silent) * shed * _product(muted, muted))
    felt = first * ((1 - coverage) * slopes[0] + coverage * slopes[1])
    passed = plain_in * slopes[0] + dosed_in * slopes[1]
    back = np.zeros_like(felt)
    for n in range(terms):
        back[n] = cases @ (felt[n] + np.einsum("kg,kg->g", passed[:n][::-1], back[:n]))
    changed = liable * np.vstack((shut, ((1 - shut) * dosed - plain)[:-1]))
    gradient = first * (dosed - plain).sum(axis=0) + _product(back, changed).sum(axis=0)
    return float(np.clip(first.sum() - small, 0, 1)), -gradient


def _product(a: Floats, b: Floats) -> Floats:
    """Of power series, one in each column, to as many terms."""
    padded = 2 * len(a)
    spectra = np.fft.rfft(a, padded, axis=0) * np.fft.rfft(b, padded, axis=0)
    return np.fft.irfft(spectra, padded, axis=0)[: len(a)]
