"""The search for the doses that save most.

One dose in a bridge of two is worth little, so adding the best dose each time can go wrong. Instead
everyone has a chance of a dose, with the chances adding up to the budget. Each round samples
outbreaks under those chances and raises the odds of whoever saves more for their cost than the
people at the margin. The odds harden round by round, and sum the evidence of all rounds as they do.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit

from vaxnet.dynamics.contagion import writable
from vaxnet.dynamics.estimates import CASE_OPERATIONS, CHOOSING, SEARCHING, Sampler, World
from vaxnet.dynamics.streams import keys_for
from vaxnet.impact.credits import sample_credits
from vaxnet.impact.gains import Offer, Stretch, sample_gains
from vaxnet.impact.rules import affordable, by_day, scheduled
from vaxnet.impact.turns import Turns
from vaxnet.linalg.kernel import Floats, Ints, Mask
from vaxnet.model.aims import Aim
from vaxnet.model.calendar import Doses, Scheduled, day_in, dose_in
from vaxnet.model.scenario import Scenario
from vaxnet.model.situation import Situation
from vaxnet.runtime import Clock, Stop
from vaxnet.solve.outcome import log
from vaxnet.solve.settings import SETTINGS

_TASKS = 8  # A round.
_MANY_DOSES = 1_000  # Among which an exchange of one or two is lost in the noise.
SURE = 0.85  # A person's gain shows only while a dose can be absent or fail; see `_chances`.


@dataclass
class DoseSearch:
    """`tick` is called after each round. `effort` is 1 for a plan."""

    scenario: Scenario
    sampler: Sampler
    aim: Aim
    clock: Clock
    effort: float = 1.0
    tick: Callable[[], None] = lambda: None
    rounds: int = field(default=0, init=False)
    turns: Turns | None = field(default=None, init=False)  # Where doses are so many a day.

    @property
    def situation(self) -> Situation:
        return self.sampler.world.situation

    def best(self, budget: float, rivals: dict[str, Ints], among: Mask) -> Doses:
        """Doses for some of `among`: the best rival list's, unless others beat those."""
        options = {name: scheduled(self.scenario, rivals[name], budget) for name in rivals}
        if self.situation.calendar.limited:
            self.turns = Turns(self.situation.calendar, self._count(budget, among), len(among))
        with self.clock.share(0.1):
            rule = self.chosen(options)
        places = np.full(len(among), len(among))
        places[rivals[rule]] = np.arange(len(rivals[rule]))
        options = {rule: options[rule]}
        # Among so many, sampling hardly meets the few who stop an outbreak early, as rings do.
        ringed = rule == "ring" and self.scenario.matrix.work > SETTINGS.lowest_r_work
        if not ringed:
            with self.clock.share(0.45):
                options["from nothing"] = self._hardened(budget, among, np.zeros(len(among)))
        with self.clock.share(0.7):
            odds = -SETTINGS.head_start * np.log1p(places)
            options[f"from {rule}"] = self._hardened(budget, among, odds, 0.5 if ringed else 1.0)
        with self.clock.share(0.4):
            dose = options[self.chosen(options)]
        for _ in range(round(SETTINGS.swap_rounds * self.room)):
            if self.clock.expired() or (better := self._swapped(dose, budget, among)) is dose:
                break
            dose = better
        return dose

    def gains(self, chance: Floats, share: float = 1.0) -> Floats:
        """What each person's dose saves, where everyone has one with their own chance.

        Where few first cases start a large outbreak, the doses that matter most are those that stop
        it early, and each run says little about those. So half of the work goes to many runs that
        are cut short, and the other half to whole ones.
        """
        size = len(self.situation)
        early = SETTINGS.early_cases
        work = self._work(share)
        if large := self.sampler.world.large:
            last = self.sampler.world.net.cases + 3 * large
            gains, _ = self._sampled(chance, Stretch(1, last, 2.0 * large, float(large)), work)
        elif self._timed or not 10 * self.sampler.start.cases <= early <= size / 10:
            gains, _ = self._sampled(chance, Stretch(1, size + 1, 0.0), work)
        else:
            late, beyond = self._sampled(chance, Stretch(early, size + 1, 0.0), work / 2)
            gains = late + self._sampled(chance, Stretch(1, early, beyond), work / 2)[0]
        self.tick()
        if self.turns:
            return self.turns.values(gains, chance)
        return gains[..., 0] if self._timed else gains

    def _work(self, share: float) -> float:
        """Of a new round."""
        self.rounds += 1
        work = self.sampler.work * SETTINGS.round_work * self.effort * share
        work *= SETTINGS.risk_rounds if self.sampler.world.large else 1.0
        return self.clock.affordable(work * CASE_OPERATIONS) / CASE_OPERATIONS

    @property
    def room(self) -> float:
        """The share of its rounds that a search can have: below 1 if two runs overfill one."""
        return min(self.sampler.affords(self.sampler.work * SETTINGS.round_work) / 2, 1.0)

    @property
    def _timed(self) -> bool:
        return self.situation.on_calendar or self.scenario.timeline is not None

    def _count(self, budget: float, among: Mask) -> int:
        """About how many doses the budget buys, and there is time to give."""
        if not among.any():
            return 0
        cost = self.scenario.cost[among]
        days = self.situation.calendar.days(
            int(min(len(cost), budget / (cost.mean() or 1e-100) + 1e-6))
        )
        return int(np.sum(days <= self.scenario.latest[among].max()))

    def _listed(self, order: Ints, budget: float) -> Doses:
        """Doses for the head of a list of the search's own, given in the order that suits them."""
        if self.turns:
            head = order[affordable(self.situation, order, budget)[order] > 0]
            head = head[self.situation.calendar.days(len(head)) <= self.scenario.latest.max()]
            order = np.append(self.turns.in_order(head), order[~np.isin(order, head)])
        return scheduled(self.scenario, order, budget)

    def ranking(self, doses: Doses) -> Floats:
        """A score for each person's priority.

        The dosed come first, in the reverse of the order in which they are best given up. The rest
        follow by what one more dose would save. On a calendar, an earlier day comes first.
        """
        situation = self.situation
        cost = np.maximum(self.situation.measure.cost, 1e-100)
        score = np.where(situation.population.worth_dosing, 0.0, -1.0)
        dose = dose_in(doses)
        left = dose.copy()
        stages = 1 if self.turns or self.room < 1 else min(SETTINGS.ranking_stages, int(dose.sum()))
        for stage in range(max(stages, 1)):
            value = self.gains(self._chances(left)) / cost
            if stage == 0:
                score += situation.affected * value / (1 + value)
            dosed = np.flatnonzero(left)
            stages_left = 1 if self.clock.expired() else max(stages - stage, 1)
            count = math.ceil(len(dosed) / stages_left)
            least = dosed[np.argsort(value[dosed], kind="stable")[:count]]
            score[least] = 2 + dose.sum() - len(dosed) + np.arange(count)
            left[least] = 0
            if not left.any():
                break
        return by_day(doses, score)

    def _sampled(self, chance: Floats, stretch: Stretch, work: float) -> tuple[Floats, float]:
        """Mean gains, and the mean harm that follows once an outbreak has reached the stretch."""
        keys, each = self._tasks(stretch, work)
        days = (self.turns.days if self.turns else np.zeros(1)) if self._timed else None
        offers = Scheduled(chance, self.turns.days[self.turns.period]) if self.turns else chance
        job = (offers, self.aim, stretch, each, days, self.sampler.stop, 0)
        return self._means(self.sampler.run(gains_in, [(key, *job) for key in keys], None))

    def _tasks(self, stretch: Stretch, work: float) -> tuple[Ints, int]:
        """A key for each, and its work."""
        most = _TASKS if stretch.first == 1 else _TASKS // 2  # Each makes at least one whole run.
        tasks = int(min(max(self.sampler.affords(work), 2), most))
        keys = keys_for(self.sampler.start.seed, (SEARCHING, self.rounds, stretch.first), tasks)
        return keys, 1 + int(work / self.sampler.pace.price / tasks)

    @staticmethod
    def _means(done: list[tuple[Floats, Floats]]) -> tuple[Floats, float]:
        gains, totals = (np.sum(parts, axis=0) for parts in zip(*done, strict=True))
        return gains / totals[0], totals[3] / max(totals[2], 1)

    def _chances(self, chance: Floats) -> Floats:
        """A dose that is sure to stop infection, or that acts on infecting, hides what it saves."""
        situation = self.situation
        effect = situation.measure.effect
        hidden = (effect.infection + situation.measure.efficacy_margin > SURE) | (
            effect.spreading > 0
        )
        uptake = situation.population.uptake
        return np.where(hidden & (chance * uptake > SURE), SURE / uptake.clip(SURE), chance)

    def _hardened(self, budget: float, among: Mask, odds: Floats, share: float = 1.0) -> Doses:
        cost = self.situation.measure.cost
        paid = np.flatnonzero(among & (cost > 0) & (cost <= budget))
        unit = np.full(len(cost), -1)
        unit[paid] = np.arange(len(paid))
        free = among & (cost == 0)
        usable = budget
        if self.turns and len(paid):
            usable = min(budget, max(self.turns.room.sum() - free.sum(), 1) * cost[paid].mean())
            if cost[paid].sum() <= usable:  # Everyone gets one, and only their order is sought.
                self.gains(self._chances(among.astype(np.float64)), 4.0)
        odds = self.hardened_odds(usable, unit, free, odds[paid], share)
        return self._listed(
            np.append(np.flatnonzero(free), paid[np.argsort(-odds, kind="stable")]), budget
        )

    def hardened_odds(
        self, budget: float, unit: Ints, sure: Mask, odds: Floats, share: float = 1.0
    ) -> Floats:
        """People of one `unit` share their odds. Those of the unit -1 have a dose only if `sure`.

        `odds` are logarithms, and count only in relation to each other. They get this `share`
        of the usual rounds.
        """
        paid = np.flatnonzero(unit >= 0)
        unit = unit[paid]
        chance = sure.astype(np.float64)
        price = np.bincount(unit, self.situation.measure.cost[paid], len(odds)).astype(np.float64)
        rounds = max(2, round(SETTINGS.hardening_rounds * share * self.room))
        for _ in range(rounds if price.sum() > budget > 0 else 0):
            if self.clock.expired():
                break
            own = within(odds, price, budget)
            chance[paid] = own[unit]
            value = np.bincount(unit, self.gains(self._chances(chance))[paid], len(odds)) / price
            undecided = price * (own * (1 - own) + 1e-12)
            if margin := undecided @ value / undecided.sum():
                lead = value / margin - 1  # Where that is mostly noise, the step is shorter.
                scatter = undecided @ lead**2 / undecided.sum()
                odds = odds + SETTINGS.hardening_step * lead / math.sqrt(1 + scatter)
        return odds

    def _swapped(self, doses: Doses, budget: float, among: Mask) -> Doses:
        """The best of these doses and a few exchanges at the margin."""
        cost = self.situation.measure.cost
        dose = dose_in(doses)
        value = self.gains(self._chances(dose), 2.0) / np.maximum(cost, 1e-100)
        ranked = np.flatnonzero(among & (cost > 0))
        ranked = ranked[np.argsort(-value[ranked], kind="stable")]
        inside, outside = ranked[dose[ranked] > 0], ranked[dose[ranked] == 0]
        trials = {"no exchange": doses}
        few = (1, 2) if len(inside) < _MANY_DOSES else ()
        for count in (*[0] * bool(self.turns), *few, max(3, len(inside) // 20)):
            order = np.concatenate((outside[:count], inside, outside[count:]))
            trials[f"{count} exchanged"] = self._listed(order, budget)
        return trials[self.chosen(trials)]

    def chosen(self, options: Mapping[str, Doses]) -> str:
        """The best on common random numbers; the first, unless it is beaten by more than noise."""
        distinct = {_as_bytes(dose): name for name, dose in list(options.items())[::-1]}
        names = [name for name in options if name in distinct.values()]
        if len(names) == 1:
            return names[0]
        effort = self.effort * SETTINGS.choosing_effort
        samples = self.sampler.samples([[options[n]] for n in names], CHOOSING, self.clock, effort)
        means = [sample.estimate(self.aim.name).mean for sample in samples]
        listed = ", ".join(f"{name} {mean:.5g}" for name, mean in zip(names, means, strict=True))
        log.info("%.3f s, choose by %s: %s", self.clock.elapsed(), self.aim.name, listed)
        best = int(np.argmin(means))
        saved, error = samples[0].excess_over(samples[best], self.aim.name)
        return names[best if saved > error / 2 else 0]


def _as_bytes(doses: Doses) -> bytes:
    parts = doses if isinstance(doses, Scheduled) else (doses,)
    return b"".join(part.tobytes() for part in parts if part is not None)


def within(odds: Floats, cost: Floats, budget: float) -> Floats:
    """The chances with these relative odds whose expected cost is the budget."""
    from scipy.optimize import brentq

    ends = (-odds.max() - 60, -odds.min() + 60)
    offset = brentq(lambda shift: cost @ expit(odds + shift) - budget, *ends)
    return np.asarray(expit(odds + offset))


def gains_in(
    world: World, task: tuple[int, Doses, Aim, Stretch, int, Floats | None, Stop, int]
) -> tuple[Floats, Floats]:
    """Where time matters there are `days`, and a column of gains for each.

    On a menu, they may be the gains of one `option`, whatever is on offer now.
    """
    key, offers, aim, stretch, work, days, stop, option = task
    stop.check()
    situation = world.situation.under(offers)
    everyone = Scheduled(np.ones(len(situation)), day_in(offers))
    full = situation.protection(everyone)
    chance = np.where(situation.population.eligible, dose_in(offers), 1.0)
    doses = full._replace(uptake=full.uptake * chance)
    other = (
        situation.offering(situation.menu.only(option)) if situation.menu and option else situation
    )
    offer = Offer(
        full if other is situation else other.protection(everyone), aim.weights(other).cut
    )
    given = (writable(world.net), doses, offer, aim.weights(situation), stretch, key, work)
    if days is None:
        return sample_gains(*given)
    return sample_credits(*given, writable(days), other.measure.delay)
