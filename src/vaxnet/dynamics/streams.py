"""Random numbers that are a hash of a run's key and of the person or arc that they are for.

So a run is the same outbreak under any doses and in any order of visiting people, which makes
comparisons paired.
"""

from typing import Any

import numpy as np

from vaxnet.linalg.kernel import Ints, inlined

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# What a random number is for.
FIRST, COURSE, LATENT, ACCEPTS, INWARD, OUTWARD, IMMUNE, RANGES = range(8)


def keys_for(seed: int, purpose: tuple[int, ...], count: int) -> Ints:
    """The keys of some runs. Runs for different purposes are independent."""
    return np.random.SeedSequence(seed, spawn_key=purpose).generate_state(count, np.uint64)


def many_keys(seed: int, purpose: tuple[int, ...], count: int) -> Ints:
    """The same for runs so short that making their keys in that way would take as long."""
    return np.random.PCG64(np.random.SeedSequence(seed, spawn_key=purpose)).random_raw(count)


@inlined
def scrambled(word: Any) -> Any:
    """The SplitMix64 finaliser."""
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


@inlined
def stream(key: Any, subject: Any, purpose: int) -> Any:
    return scrambled(key + (np.uint64(subject) * np.uint64(8) + np.uint64(purpose)) * GOLDEN)


@inlined
def unit(word: Any) -> float:
    """Uniform between 0 and 1, and never either."""
    return (float(np.int64(word >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def next_key(key: Any) -> Any:
    return scrambled(~key)


@inlined
def uniform(key: Any, subject: Any, purpose: int) -> float:
    return unit(stream(key, subject, purpose))
