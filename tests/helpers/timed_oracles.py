"""Slow, obvious twins of outbreaks in time. None of them calls vaxnet's numerics."""

import itertools

import numba
import numpy as np
from scipy.linalg import expm

S, I, R = range(3)  # noqa: E741


def exact_chances(size, records, rate, recovery, first, ready=None, efficacy=0.8, horizon=None):
    """Each person's chance of infection under SIR, by the Markov chain on all their states.

    A record is (j, i, begin, end, weight), for j infecting i. `ready` has the time from which each
    dosed person's dose works. It shuts each arc into them with the chance `efficacy`.
    """
    ready = ready or {}
    arcs = sorted({(j, i) for j, i, *_ in records if i in ready})
    total = np.zeros(size)
    for shut in itertools.product((False, True), repeat=len(arcs)):
        gates = {arc: ready[arc[1]] for arc, is_shut in zip(arcs, shut, strict=True) if is_shut}
        odds = np.where(shut, efficacy, 1 - efficacy).prod()
        total += odds * _chances(size, records, rate, recovery, first, gates, horizon)
    return total


def _chances(size, records, rate, recovery, first, gates, horizon):
    states = list(itertools.product((S, I, R), repeat=size))
    place = {state: k for k, state in enumerate(states)}
    now = np.zeros(len(states))
    now[place[tuple(I if k in first else S for k in range(size))]] = 1
    last = max(record[3] for record in records) if horizon is None else horizon
    moments = {0, last, *gates.values(), *(t for record in records for t in record[2:4])}
    moments = sorted(t for t in moments if t <= last)

    def moved(state, changes):
        return place[tuple(changes.get(k, own) for k, own in enumerate(state))]

    for begin, end in itertools.pairwise([*moments, last]):
        live = [r for r in records if begin < gates.get(r[:2], np.inf)]
        jump, flow = np.zeros((2, len(states), len(states)))
        for k, state in enumerate(states):
            hazard, force = np.zeros((2, size))
            for j, i, start, stop, weight in live:
                if state[j] == I and state[i] == S:
                    hazard[i] += rate * weight * (start == stop == begin)
                    force[i] += rate * weight / (stop - start) if start <= begin < stop else 0
            exposed = np.flatnonzero(hazard)
            for hits in itertools.product((False, True), repeat=len(exposed)):
                odds = np.where(hits, -np.expm1(-hazard[exposed]), np.exp(-hazard[exposed])).prod()
                jump[k, moved(state, dict.fromkeys(exposed[list(hits)], I))] += odds
            for i, own in enumerate(state):
                if own != R:
                    flow[k, moved(state, {i: own + 1})] = recovery if own == I else force[i]
        now = now @ jump @ expm((flow - np.diag(flow.sum(axis=1))) * (end - begin))
    return now @ (np.array(states) != S)


@numba.njit
def delayed_infections(rates, latent, period, first, ready, runs, random):
    """The mean under SEIR on fixed contacts, where rates[j, i] is that of j infecting i.

    A leaky dose of efficacy 0.8 works from `ready`, which is infinite for those with none.
    """
    size, total = len(rates), 0
    for _ in range(runs):
        when, done = np.full(size, np.inf), np.zeros(size, np.bool_)
        when[first] = 0.0
        while np.where(done, np.inf, when).min() < np.inf:
            j = np.where(done, np.inf, when).argmin()
            done[j] = True
            begin = when[j] + (random.exponential(latent) if when[j] > 0 else 0)
            length = random.exponential(period)
            for i in np.flatnonzero(rates[j]):
                wait = random.exponential(1 / rates[j, i])
                gated = begin + wait >= ready[i] and random.random() < 0.8
                if wait < length and not gated and not done[i]:
                    when[i] = min(when[i], begin + wait)
        total += done.sum() - len(first)
    return total / runs
