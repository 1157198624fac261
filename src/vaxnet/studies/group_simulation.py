"""The epidemic on a matrix of groups, by its equations: with a plan and without."""

import math
import time
from dataclasses import replace

import numpy as np
import polars as pl

from vaxnet import defaults
from vaxnet.dynamics import compartments
from vaxnet.dynamics.equations import Course, Epidemic
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.intake.questions import TIMES
from vaxnet.linalg.kernel import Floats, read_only
from vaxnet.model.aims import HARM, INFECTIONS
from vaxnet.model.group_plan import GroupEvidence
from vaxnet.model.roster import Roster
from vaxnet.model.schedule import poured
from vaxnet.model.timeline import Days
from vaxnet.planning.rollouts import shares_of
from vaxnet.solve.groups.questions import uniform_for_budget
from vaxnet.studies.simulation import Simulation

_FADED = 0.02  # Of its peak. By default the curves end once every outbreak is below this.


def simulate_groups(evidence: GroupEvidence, duration: float | None = None) -> Simulation:
    """Beside no doses, and one coverage for all that costs as much, on the same calendar."""
    started = time.perf_counter()
    policy, situation = evidence.require_policy(), evidence.situation
    epidemic = Epidemic.of(evidence)
    planned = policy.by_group(policy.doses(evidence.shares))[None]
    schedules = {"plan": planned if evidence.schedule is None else evidence.schedule}
    if planned.any():
        even = policy.doses(uniform_for_budget(policy, policy.spent(evidence.shares)))
        uniform = poured(policy.by_group(even)[None], situation.calendar.doses_per_day)
        schedules |= {"none": 0 * planned, "random": uniform}
    until = None
    if not situation.disease.caught_once:
        until = duration or defaults.PERIODS / float(np.median(situation.disease.recovery_rate))
    courses = {
        name: [(weight, each, each.course(schedule, until)) for weight, each in epidemic.within]
        for name, schedule in schedules.items()
    }
    size = situation.population.size
    ends = (_faded(run, size) for arm in courses.values() for _, _, run in arm)
    horizon = situation.calendar.horizon
    end = duration or until or (horizon if horizon < math.inf else max(ends))
    times = np.linspace(0, min(end, horizon), TIMES)
    first, *others = (_arm(evidence, schedules[name], courses[name], times) for name in schedules)
    last = (
        Days().moment(until or horizon) if (until or horizon) < math.inf else "the outbreak's end"
    )
    return replace(
        first,
        baselines=dict(zip(list(schedules)[1:], others, strict=True)),
        outbreak_size=evidence.question.large,
        notes=(f"By the equations for large groups, up to {last}. Chance plays no part in them.",),
        seconds={"read": 0.0, "simulate": time.perf_counter() - started},
    )


def _faded(run: Course, size: Floats) -> float:
    curve = run.infectious @ size
    return float(f"{run.times[np.flatnonzero(curve >= _FADED * curve.max())[-1]]:.2g}") or 1.0


def _arm(
    evidence: GroupEvidence,
    schedule: Floats,
    courses: list[tuple[float, Epidemic, Course]],
    times: Floats,
) -> Simulation:
    """With ranges, each figure is the mean over those, and the band spans them."""
    situation = evidence.situation
    size = situation.population.size
    weights = np.array([weight for weight, _, _ in courses])
    whole = [(run.times, run.infectious @ size / size.sum()) for _, _, run in courses]
    curves = np.array([np.interp(times, *each) for each in whole])
    infections, harm = (
        float(sum(weight * np.sum(each.weights(aim) * run.end) for weight, each, run in courses))
        for aim in (INFECTIONS, HARM)
    )
    mean = read_only(weights @ curves)
    arm = Simulation(
        times=read_only(times),
        mean_field=mean,
        mean=mean,
        low=read_only(curves.min(axis=0)),
        high=read_only(curves.max(axis=0)),
        extinct=0.0,
        infections=infections,
        endemic=0.0,
        events=0,
        runs=0,
        disease=situation.disease.name,
        peak=float(weights @ [curve.max() for _, curve in whole]),
        peak_time=float(weights @ [days[curve.argmax()] for days, curve in whole]),
    )
    if (sizes := FinalSize.of(evidence)) is None:
        return replace(arm, endemic=_endemic(evidence, schedule))
    assert evidence.mixing is not None
    cases = [
        run.end[[compartments.CASES, compartments.DOSED_CASES]].sum(axis=0) for *_, run in courses
    ]
    return replace(
        arm,
        harm=harm,
        risk=sizes.risk(shares_of(evidence.require_policy(), schedule)).mean,
        chance=read_only(
            weights @ cases + np.minimum(evidence.first[0], 1 - situation.population.immune)
        ),
        _roster=Roster(pl.Series(evidence.mixing.labels)),
    )


def _endemic(evidence: GroupEvidence, schedule: Floats) -> float:
    """The share infected once SIS settles. Each step of the iteration lies above it."""
    policy, situation = evidence.require_policy(), evidence.situation
    assert evidence.mixing is not None
    if policy.r(shares := shares_of(policy, schedule)) <= 1 + 1e-9:
        return 0.0
    size, recovery = policy.size, situation.disease.recovery_rate
    links = evidence.mixing.next_generation * (size * recovery) / (size * recovery)[:, None]
    coverage, (shut, quiet, _) = policy.coverage(shares), situation.measure.effect
    force = links.sum(axis=1)
    for _ in range(10_000):
        plain, dosed = (policy.scale * f / (1 + f) for f in (force, (1 - shut) * force))
        force, earlier = links @ ((1 - coverage) * plain + coverage * (1 - quiet) * dosed), force
        if np.allclose(force, earlier, 1e-9, 0):
            break
    return float(((1 - coverage) * plain + coverage * dosed) @ size / size.sum())
