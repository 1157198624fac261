"""The paper's equations (1) and (2), their linear bound (3), and the endemic state."""

from typing import Any

import numpy as np
from scipy import sparse

from vaxnet.dynamics.outbreak import Outbreak
from vaxnet.errors import InputError
from vaxnet.linalg import resolvent
from vaxnet.linalg.factor import is_factorable
from vaxnet.linalg.kernel import Floats
from vaxnet.runtime import NO_LIMIT, log

_STIFF = 30_000  # The fastest rate times the duration, past which explicit steps are too many.
_OVERFLOW = 1e100


def integrate(outbreak: Outbreak, *, linear: bool = False) -> tuple[Floats, Floats]:
    """The mean of p at each time, and p at the last. Only one p is held, whatever the size.

    dp/dt = (1 - p) B A p - D p; the linear bound leaves out the factor (1 - p).
    """
    from scipy.integrate import BDF, RK45

    matrix, beta, delta = outbreak.matrix, outbreak.infection_rate, outbreak.recovery_rate
    times, shed = outbreak.times, outbreak.infectiousness

    def change(_: float, p: Floats) -> Floats:
        force = beta * matrix.times(shed * p)
        return (force if linear else (1 - p) * force) - delta * p

    def jacobian(_: float, p: Floats) -> Any:
        loss = delta if linear else delta + beta * matrix.times(shed * p)
        gain = beta if linear else beta * (1 - p)
        links = sparse.diags_array(gain) @ matrix.scipy @ sparse.diags_array(shed)
        return sparse.csc_array(links - sparse.diags_array(loss))

    state = outbreak.start
    fastest = float(np.max(delta + beta * matrix.times(shed)))
    accuracy = {"rtol": 1e-8 if matrix.work < 1_000_000 else 1e-5, "atol": 1e-10 * state.mean()}
    if fastest * times[-1] > _STIFF and is_factorable(matrix):
        solver = BDF(change, 0.0, state, times[-1], jac=jacobian, **accuracy)
    else:
        solver = RK45(change, 0.0, state, times[-1], **accuracy)
    means = np.full(len(times), np.inf)
    reached = 1
    means[0] = state.mean()
    while solver.status == "running":
        if failure := solver.step():
            raise InputError(
                f"The equations cannot be integrated ({failure}) Check the rates' units."
            )
        if solver.y.max() > _OVERFLOW:
            return means, np.full(matrix.size, np.inf)
        passed = int(np.searchsorted(times, solver.t, side="right"))
        if passed > reached:
            between = solver.dense_output()
            means[reached:passed] = [between(time).mean() for time in times[reached:passed]]
            reached = passed
    ceiling = np.inf if linear else 1.0
    return np.clip(means, 0, ceiling), np.clip(solver.y, 0, ceiling)


def endemic(outbreak: Outbreak) -> Floats:
    """The largest p with p = T(p) = B A p / (B A p + D).

    T is concave and increasing, so Newton's method from above descends to it without overshooting.
    """
    matrix, beta, delta = outbreak.matrix, outbreak.infection_rate, outbreak.recovery_rate
    p = np.ones(matrix.size)
    shed = outbreak.infectiousness
    for _ in range(200):
        force = beta * matrix.times(shed * p)
        p = force / (force + delta)
        force = beta * matrix.times(shed * p)
        miss = force / (force + delta) - p
        if np.abs(miss).max() <= 1e-12:
            return p
        slope = beta * delta / (force + delta) ** 2
        residual = np.divide(miss, slope, out=np.zeros(len(p)), where=slope > 0)
        allowed = np.full(len(p), 0.01 * np.abs(residual).max())
        system = (matrix, slope * shed, residual * (shed > 0))
        descent = resolvent.solve(*system, allowed, max_steps=300, clock=NO_LIMIT)
        # The solution is the step in shed * p.
        step = np.divide(descent.solution, shed, miss.copy(), where=(shed > 0) & descent.converged)
        p = np.clip(p + step, p / 4, 1)
    log.warning("The endemic state did not settle; it is an upper estimate.")
    return p
