"""SEIR among groups by SciPy's integrator, with people moved between classes on each day."""

import numpy as np
from scipy.integrate import solve_ivp


def outcome(
    cases, sizes, schedule, *, period, horizon, infected, latent=0.0, exposed=0.0, delay=0.0,
    efficacy=0.8, leaky=True, quieter=0.0, milder=0.0, immune=0.0, coverage=0.0, severity=1.0,
):  # fmt: skip
    """Infections and harm. `cases[i, j]` are those in i from one in j, and a schedule's row a day.

    The state counts people: susceptible, exposed, infectious and the rest, with no dose and with.
    """
    ones = np.ones(len(sizes))
    state = np.zeros((2, 5, len(sizes)))
    first = infected * sizes
    state[0, :4] = (
        sizes * (1 - immune) - first,
        first * exposed,
        first * (1 - exposed),
        sizes * immune,
    )
    leak = np.array([ones, 1 - efficacy * ones * leaky])

    def slopes(_, flat):
        y = flat.reshape(state.shape)
        force = cases @ ((y[0, 2] + (1 - quieter) * y[1, 2]) / period) / sizes
        new = force * leak * y[:, 0]
        onset = y[:, 1] / latent if latent else new
        ended = y[:, 2] / period
        return np.stack([-new, new - onset, onset - ended, ended, new], axis=1).ravel()

    events = {0.0: coverage * sizes}
    for (day, group), doses in np.ndenumerate(schedule):
        when = day + (delay * ones)[group]
        if doses and when < horizon:
            events[when] = events.get(when, 0) + doses * (np.arange(len(sizes)) == group)
    times = sorted(events)
    for begin, end in zip(times, [*times[1:], horizon], strict=True):
        moved = state[0, :4] * events[begin] / np.maximum(state[0, :4].sum(axis=0), 1e-300)
        state[0, :4] -= moved
        saved = moved[0] * efficacy * (not leaky)
        state[1, :4] += moved + np.array([-saved, 0 * saved, 0 * saved, saved])
        solved = solve_ivp(slopes, (begin, end), state.ravel(), rtol=1e-8, atol=1e-9)
        state = solved.y[:, -1].reshape(state.shape)
    return state[:, 4].sum(), np.sum(severity * (state[0, 4] + (1 - milder) * state[1, 4]))


def as_array(plan):
    names = [group.id for group in plan.groups]
    schedule = np.zeros((1 + max((row.day for row in plan.schedule), default=0), len(names)))
    for row in plan.schedule:
        schedule[row.day, names.index(row.id)] = row.doses
    return schedule
