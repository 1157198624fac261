"""An epidemic among large groups in time, under a schedule of doses."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vaxnet.dynamics import compartments as c
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.errors import InputError
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.aims import Aim, counted_aims
from vaxnet.model.estimates import Estimate, Estimates, Outlook
from vaxnet.model.group_plan import GroupEvidence
from vaxnet.model.mixing import Mixing
from vaxnet.spelling import option

_STEP = 0.35  # Times the quickest rate's own time. The error of a total is then about 1e-5.
_SLOW = 0.05  # A step is longer than a day only for rates below this.
_OVER = 1e-8  # The cases left, as a share of all so far, at which an outbreak has ended.
_MOST_STEPS = 400_000
_MOST_NUMBERS = 200_000_000
_CHUNK_WORK = 200_000_000  # Between returns to Python.


class Course(NamedTuple):
    """The `lengths` of the steps, and by step the rise in coverage and the state that it leaves."""

    lengths: Floats
    doses: Floats
    states: Floats
    end: Floats

    @property
    def times(self) -> Floats:
        return np.append(0, np.cumsum(self.lengths))

    @property
    def infectious(self) -> Floats:
        """The share of each group, at each of the `times`."""
        states = np.concatenate((self.states, self.end[None]))
        return np.asarray((1 - states[:, c.COVERAGE]) * states[:, c.I] + states[:, c.DOSED_I])


@dataclass(frozen=True, eq=False)
class Epidemic:
    """`first` has each row's share infected on day 0, and the part of that not yet infectious."""

    mixing: Mixing
    first: Floats

    @staticmethod
    def of(evidence: GroupEvidence) -> "Epidemic":
        assert evidence.mixing is not None
        return Epidemic(evidence.mixing, evidence.first)

    @cached_property
    def within(self) -> list[tuple[float, "Epidemic"]]:
        return [(weight, Epidemic(each, self.first)) for weight, each in self.mixing.within]

    def outlook(self, schedule: Floats) -> Outlook:
        """With ranges, the mean over those."""
        courses = [(weight, each, each.course(schedule)) for weight, each in self.within]
        return {
            aim.name: Estimate(
                sum(w * float(np.sum(each.weights(aim) * run.end)) for w, each, run in courses)
            )
            for aim in counted_aims()
        }

    def total(self, schedule: Floats, aim: Aim) -> tuple[float, Floats]:
        """What the aim comes to, first cases aside, and its gradient in the schedule."""
        parts = [(weight, *each.own_total(schedule, aim)) for weight, each in self.within]
        return sum(w * total for w, total, _ in parts), np.sum([w * g for w, _, g in parts], 0)

    def own_total(self, schedule: Floats, aim: Aim) -> tuple[float, Floats]:
        run, worth = self.course(schedule), self.weights(aim)
        total = float(np.sum(worth * run.end))
        steps, part = self._steps_of(len(schedule))
        slopes = np.zeros((max(len(run.lengths), steps.max() + 2), len(self.mixing.labels)))
        for first in reversed(range(0, len(run.lengths), self._chunk)):
            own = slice(first, min(first + self._chunk, len(run.lengths)))
            c.retreat(
                self._rates, worth, run.lengths[own], run.doses[own], run.states[own], slopes[own]
            )
        rows = np.arange(slopes.shape[1])
        by_row = (1 - part) * slopes[steps, rows] + part * slopes[steps + 1, rows]
        return total, (self.mixing.policy.summing @ by_row.T).T / self._group_sizes

    def weights(self, aim: Aim) -> Floats:
        """What each entry of the last state counts for."""
        whole, cut = aim.weights(self.mixing.situation)
        weights = np.zeros((c.ROWS, len(whole)))
        weights[c.CASES] = whole * self.mixing.situation.population.size
        weights[c.DOSED_CASES] = weights[c.CASES] * (1 - cut)
        return weights

    def course(self, schedule: Floats, until: float | None = None) -> Course:
        """Up to the horizon, or `until` then. Under SIR and SEIR it stops once the outbreak has."""
        situation = self.mixing.situation
        size = situation.population.size
        until = situation.calendar.horizon if until is None else until
        rises = self._rises(schedule)
        state = self._start()
        limit = min(_MOST_STEPS, _MOST_NUMBERS // state.size)
        parts: list[tuple[Floats, Floats, Floats]] = []
        done = 0
        while done * self.step < until:
            if done > limit:
                raise InputError(
                    f"The outbreak is still going after {done * self.step:,.0f} days, which is as "
                    f"far as it can be followed. Give a shorter {option('horizon')}, and check "
                    "that no period is far shorter than the rest."
                )
            count = min(self._chunk, 100 + done // 4)
            lengths = np.minimum(until - self.step * np.arange(done, done + count), self.step)
            lengths = lengths[lengths > 0]
            doses = np.zeros((len(lengths), len(size)))
            doses[: len(rises[done:])] = rises[done : done + len(lengths)]
            states = np.empty((len(lengths), *state.shape))
            c.advance(self._rates, state, lengths, doses, states)
            parts.append((lengths, doses, states))
            done += count
            left = state[[c.E, c.I, c.DOSED_E, c.DOSED_I]].sum(axis=0) @ size
            so_far = (state[c.CASES] + state[c.DOSED_CASES] + self.first[0]) @ size
            if left <= _OVER * so_far:
                break
        lengths, doses, states = map(np.concatenate, zip(*parts, strict=True))
        return Course(lengths, doses, states, state)

    @cached_property
    def step(self) -> float:
        """A whole part of a day or, for a slow disease, some whole days."""
        rates = self._rates
        quickest = max(rates.onset.max(), rates.recovery.max(), rates.links.sum(axis=1).max() / 2)
        return float(max(_SLOW // quickest, 1 / math.ceil(quickest / _STEP)))

    @cached_property
    def _chunk(self) -> int:
        return max(1, _CHUNK_WORK // (12 * len(self.mixing.labels) ** 2 + 1_000))

    @cached_property
    def _group_sizes(self) -> Floats:
        return self.mixing.policy.by_group(self.mixing.policy.size)

    @cached_property
    def _rates(self) -> c.Rates:
        situation = self.mixing.situation
        size, disease = situation.population.size, situation.disease
        links = self.mixing.next_generation * (disease.recovery_rate * size) / size[:, None]
        left, whole = 1 - situation.measure.effect.infection, np.ones(len(size))
        latent = disease.latent_period
        return c.Rates(
            np.ascontiguousarray(links),
            np.divide(1, latent, np.zeros(len(size)), where=latent > 0),
            np.array(disease.recovery_rate),
            left if situation.measure.all_or_none else whole,
            whole if situation.measure.all_or_none else left,
            1 - situation.measure.effect.spreading,
            float(not disease.caught_once),
        )

    def _start(self) -> Floats:
        liable = 1 - self.mixing.situation.population.immune
        infected = np.minimum(self.first[0], liable)
        state = np.zeros((c.ROWS, len(liable)))
        state[c.S] = liable - infected
        state[c.E] = infected * self.first[1] * (self._rates.onset > 0)
        state[c.I] = infected - state[c.E]
        return state

    def _steps_of(self, days: int) -> tuple[Ints, Floats]:
        """By day and row, when a dose works: after a step, and a part of the way to the next."""
        delay = np.minimum(self.mixing.situation.measure.delay, _MOST_STEPS * self.step)
        steps, part = np.divmod(np.round((np.arange(days)[:, None] + delay) / self.step, 9), 1)
        return steps.astype(np.int64), part

    def _rises(self, schedule: Floats) -> Floats:
        """Of each row's coverage, at each step. Doses given before the plan work from the first."""
        policy = self.mixing.policy
        shares = (schedule / self._group_sizes)[:, policy.group]
        steps, part = self._steps_of(len(schedule))
        count = len(policy.group)
        cells = (steps * count + np.arange(count)).ravel()
        both = np.append(shares * (1 - part), shares * part)
        rises = np.bincount(np.append(cells, cells + count), both, (steps.max() + 2) * count)
        by_step = rises.reshape(-1, count).astype(np.float64)
        by_step[0] += policy.low
        return by_step


def counted_outlook(evidence: GroupEvidence) -> Outlook:
    """Infections and harm on a matrix: in time if there is a schedule, and else in the end."""
    if evidence.schedule is not None:
        return Epidemic.of(evidence).outlook(evidence.schedule)
    sizes = FinalSize.of(evidence)
    return sizes.counted(evidence.shares) if sizes else {}


def group_estimates(evidence: GroupEvidence) -> Estimates:
    """The same with the risk, which is that once every dose works. Empty under SIS."""
    if (sizes := FinalSize.of(evidence)) is None:
        return Estimates()
    if evidence.schedule is None:
        return Estimates(sizes.outlook(evidence.shares), sizes.outlook(0 * evidence.shares))
    given, without = map(Epidemic.of(evidence).outlook, (evidence.schedule, 0 * evidence.schedule))
    return Estimates(given, without).with_risk(
        *map(sizes.risk, (evidence.shares, 0 * evidence.shares))
    )
