"""Fourth-order Runge-Kutta steps for an epidemic in large groups, and their exact adjoint.

A state has a column a group. Its first three rows are the shares who are susceptible, exposed and
infectious among those whom no dose protects yet. The next three are the same for those with a
working dose, as shares of the whole group. Then come the infections so far of each kind, and the
coverage v. The force of infection is

    force = links ((1 - v) infectious + passed dosed infectious)

Doses go to people whatever their state, and so move the same share of each of the first three.
"""

from typing import NamedTuple

import numpy as np

from vaxnet.linalg.kernel import Floats, kernel

S, E, I, DOSED_S, DOSED_E, DOSED_I, CASES, DOSED_CASES, COVERAGE = range(9)  # noqa: E741
ROWS = 9
_NODES = (0.0, 0.5, 0.5, 1.0)
_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)


class Rates(NamedTuple):
    """`onset` is one over the latent period, or 0 if there is none. `again` is 1 under SIS.

    Of the susceptible with a dose, a share is `kept` at risk, and meets a `leak` of the force.
    """

    links: Floats
    onset: Floats
    recovery: Floats
    kept: Floats
    leak: Floats
    passed: Floats
    again: float


@kernel
def _slopes(r: Rates, y: Floats, force: Floats, out: Floats) -> None:
    """It fills `force` too."""
    for i in range(len(force)):
        out[COVERAGE, i] = (1 - y[COVERAGE, i]) * y[I, i] + r.passed[i] * y[DOSED_I, i]
    np.dot(r.links, out[COVERAGE], force)
    for i in range(len(force)):
        for dosed in range(2):
            s = DOSED_S * dosed
            infected = force[i] * y[s, i] * (r.leak[i] if dosed else 1.0)
            begun = r.onset[i] * y[s + E, i] if r.onset[i] else infected
            ended = r.recovery[i] * y[s + I, i]
            out[s, i] = r.again * ended - infected
            out[s + E, i] = infected - begun
            out[s + I, i] = begun - ended
            out[CASES + dosed, i] = infected * (1.0 if dosed else 1 - y[COVERAGE, i])
        out[COVERAGE, i] = 0.0


@kernel
def _pulled(r: Rates, y: Floats, force: Floats, p: Floats, spare: Floats, out: Floats) -> None:
    """The gradient in y of the sum of p times `_slopes`."""
    for i in range(len(force)):
        spare[0, i] = 0.0
        for dosed in range(2):
            s = DOSED_S * dosed
            counted = p[CASES + dosed, i] * (1.0 if dosed else 1 - y[COVERAGE, i])
            each = p[s + (E if r.onset[i] else I), i] - p[s, i] + counted
            each *= r.leak[i] if dosed else 1.0
            spare[0, i] += each * y[s, i]
            out[s, i] = each * force[i]
            out[s + E, i] = r.onset[i] * (p[s + I, i] - p[s + E, i])
            out[s + I, i] = r.recovery[i] * (r.again * p[s, i] - p[s + I, i])
            out[CASES + dosed, i] = 0.0
    np.dot(spare[0], r.links, spare[1])
    for i in range(len(force)):
        out[I, i] += (1 - y[COVERAGE, i]) * spare[1, i]
        out[DOSED_I, i] += r.passed[i] * spare[1, i]
        out[COVERAGE, i] = -y[I, i] * spare[1, i] - force[i] * y[S, i] * p[CASES, i]


@kernel
def _combine(a: float, x: Floats, b: float, y: Floats, out: Floats) -> None:
    for row in range(ROWS):
        for i in range(x.shape[1]):
            out[row, i] = a * x[row, i] + b * y[row, i]


@kernel
def _stages(r: Rates, y: Floats, length: float, at: Floats, forces: Floats, slopes: Floats) -> None:
    for stage in range(4):
        _combine(1.0, y, _NODES[stage] * length, slopes[stage - 1], at[stage])
        _slopes(r, at[stage], forces[stage], slopes[stage])


@kernel
def advance(r: Rates, y: Floats, lengths: Floats, doses: Floats, states: Floats) -> None:
    """Take y through some steps, each begun by a rise in coverage, after which `states` has it."""
    size = y.shape[1]
    at, slopes, forces = np.zeros((4, ROWS, size)), np.zeros((4, ROWS, size)), np.zeros((4, size))
    for step in range(len(lengths)):
        for i in range(size):
            for row in (S, E, I):
                y[DOSED_S + row, i] += doses[step, i] * y[row, i] * (1.0 if row else r.kept[i])
            y[COVERAGE, i] += doses[step, i]
        _combine(1.0, y, 0.0, y, states[step])
        _stages(r, y, lengths[step], at, forces, slopes)
        for stage in range(4):
            _combine(1.0, y, _WEIGHTS[stage] * lengths[step], slopes[stage], y)


@kernel
def retreat(
    r: Rates, p: Floats, lengths: Floats, doses: Floats, states: Floats, out: Floats
) -> None:
    """Take the gradient p back through those steps. `out` gets the gradient in the `doses`."""
    size = p.shape[1]
    at, slopes, forces = np.zeros((4, ROWS, size)), np.zeros((4, ROWS, size)), np.zeros((4, size))
    after, pull, pulled = np.zeros((ROWS, size)), np.zeros((ROWS, size)), np.zeros((ROWS, size))
    spare = np.zeros((2, size))
    for step in range(len(lengths) - 1, -1, -1):
        y, length = states[step], lengths[step]
        _stages(r, y, length, at, forces, slopes)
        _combine(1.0, p, 0.0, p, after)
        for stage in range(3, -1, -1):
            onward = _NODES[stage + 1] * length if stage < 3 else 0.0
            _combine(_WEIGHTS[stage] * length, after, onward, pulled, pull)
            _pulled(r, at[stage], forces[stage], pull, spare, pulled)
            _combine(1.0, p, 1.0, pulled, p)
        for i in range(size):
            out[step, i] = p[COVERAGE, i]
            for row in (S, E, I):
                moved = p[DOSED_S + row, i] * (1.0 if row else r.kept[i])
                out[step, i] += moved * y[row, i]
                p[row, i] += moved * doses[step, i]
