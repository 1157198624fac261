"""Coverage by role for an estimated aim: the search for people's doses, with odds by role."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import logit

from vaxnet.dynamics.estimates import JUDGING, Sampler
from vaxnet.impact.groups import by_rules, in_turn
from vaxnet.impact.risk import Confirmed, RiskSearch
from vaxnet.impact.search import DoseSearch, within
from vaxnet.linalg.centrality import degree
from vaxnet.linalg.kernel import Floats
from vaxnet.model.aims import Aim
from vaxnet.model.calendar import Doses, dose_in
from vaxnet.model.estimates import Outlook
from vaxnet.model.policy import Policy
from vaxnet.model.scenario import Scenario
from vaxnet.runtime import Clock
from vaxnet.solve.groups.local import afforded
from vaxnet.solve.settings import SETTINGS

_NEARLY = 1e-12  # A share of 0 or 1 gets the odds of this much more, or less.


@dataclass(frozen=True)
class _Rising:
    """A `Path` on which the cost rises evenly, and the roles' `odds` keep their ratios."""

    policy: Policy
    odds: Floats
    steps: int = 2_000

    def shares(self, step: int) -> Floats:
        least, most = self.policy.box
        if step in (0, self.steps):
            return most if step else least
        return _spending(self.policy, self.odds, self.policy.spent(most) * step / self.steps)

    def dose(self, step: int) -> Floats:
        return self.policy.coverage(self.shares(step))


@dataclass(frozen=True)
class RoleSearch:
    """The sampler's doses go by lot."""

    scenario: Scenario
    policy: Policy
    aim: Aim
    sampler: Sampler
    clock: Clock
    effort: float = 1.0

    def rules(self, budget: float) -> dict[str, Floats]:
        scores = {"most-contacts": degree(self.scenario.open_contacts)}
        if np.ptp(severity := self.scenario.situation.population.severity):
            scores["most-at-risk"] = severity
        with self.clock.share(0.2):
            return by_rules(self.policy, budget, scores, self.clock)

    def best(self, budget: float, rules: dict[str, Floats]) -> Floats:
        """The best of the rules, unless the search beats it."""
        policy = self.policy
        paid = _prices(policy) > 0
        unit = np.where(paid, np.cumsum(paid) - 1, -1)[policy.group]
        dosable = policy.high > 0
        odds = np.zeros(len(paid))
        with self.clock.share(0.7):
            given = (np.where(dosable, unit, -1), dosable & (unit < 0), odds[paid])
            odds[paid] = self._search.hardened_odds(budget, *given)
        options = rules | {
            "in turn": in_turn(policy, np.argsort(-odds, kind="stable"), budget),
            "in part": _spending(policy, odds, budget),
        }
        doses = {name: policy.coverage(shares) for name, shares in options.items()}
        return options[self._search.chosen(doses)]

    def for_risk(self, target: float) -> tuple[Floats, Confirmed]:
        def path_near(doses: Doses) -> _Rising:
            dose = dose_in(doses)
            budget = self.scenario.spent(dose)
            shares = self.best(budget, {"so far": self._shares_of(dose)})
            return replace(path, odds=logit(np.clip(shares, _NEARLY, 1 - _NEARLY)))

        search = RiskSearch(self.sampler, target, self.clock)
        path = _Rising(self.policy, np.zeros(len(self.policy.names)))
        with self.clock.share(0.7):
            path = search.cheapest(path, path_near, SETTINGS.risk_searches)[0]
        confirmed = search.confirmed(path)
        return path.shares(confirmed.step), confirmed

    def outlooks(self, tried: list[Floats]) -> list[Outlook]:
        """On the same runs, which no search has seen."""
        doses = [[self.policy.coverage(shares)] for shares in tried]
        samples = self.sampler.samples(doses, JUDGING, self.clock, min(1, 4 * self.effort))
        return [sample.outlook for sample in samples]

    def _shares_of(self, dose: Floats) -> Floats:
        shares = np.zeros(len(self.policy.names))
        np.maximum.at(shares, self.policy.group, dose)
        return shares

    @cached_property
    def _search(self) -> DoseSearch:
        effort = self.effort * SETTINGS.role_effort
        return DoseSearch(self.scenario, self.sampler, self.aim, self.clock, effort)


def _prices(policy: Policy) -> Floats:
    """Of each role's whole coverage."""
    return policy.by_group(policy.doses(policy.box[1]) * policy.cost)


def _spending(policy: Policy, odds: Floats, budget: float) -> Floats:
    """The shares with these odds that spend the budget. A role that costs nothing is covered."""
    prices = _prices(policy)
    paid = prices > 0
    free = np.where(paid, 0.0, policy.box[1])
    shares = policy.box[1].copy()
    if 0 < budget < prices.sum():
        shares[paid] = within(odds[paid], prices[paid], budget)
    return afforded(policy, budget, free, np.where(shares < 1e-4, 0.0, shares))
