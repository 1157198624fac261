"""What is asked of a scenario."""

import math
from dataclasses import dataclass, field, replace

from vaxnet import defaults
from vaxnet.errors import InputError, bad, counted, numeric
from vaxnet.linalg.kernel import Ints
from vaxnet.model.aims import LOWEST_R, Aim
from vaxnet.model.disease import Disease
from vaxnet.spelling import option


@dataclass(frozen=True)
class Target:
    """R at most `r`, or infection that dies out at least at the rate `decay`."""

    r: float = defaults.TARGET_R
    decay: float = 0.0

    @staticmethod
    def of(target_r: float | None, decay: float | None, budget: float | None = None) -> "Target":
        """The target from a user's options, of which at most one may be given."""
        if sum(option is not None for option in (target_r, decay, budget)) > 1:
            raise InputError(
                f"Give at most one of {option('target_r')}, {option('decay')} and "
                f"{option('budget')}."
            )
        if target_r is not None and not 1e-30 <= numeric(target_r, "target_r") <= 1e30:
            raise bad("target_r", f"must be a number above 0, not {target_r}.")
        for name, value in (("decay", decay), ("budget", budget)):
            if value is not None and not 0 <= numeric(value, name) < math.inf:
                raise bad(name, f"must be a finite number, 0 or more, not {value}.")
        return Target(defaults.TARGET_R if target_r is None else float(target_r), float(decay or 0))

    def check(self, disease: Disease) -> None:
        if self.decay and disease.caught_once:
            raise InputError(
                f"A decay rate ({option('decay')}) belongs to SIS: under SIR or SEIR every "
                "outbreak ends, and R says how large it gets. For a margin of safety give "
                f"{option('target_r')}, such as 0.8."
            )


@dataclass(frozen=True, eq=False)
class Start:
    """Simulated outbreaks begin with the `named` people, or else with `cases` drawn at random.

    `share` is the share of people that was asked for, if one was. Groups have nothing else.
    An `introduction` is one case, drawn among those who have any contact.
    """

    named: Ints | None = None
    cases: int = 0
    seed: int = defaults.SEED
    share: float | None = None
    introduction: bool = False

    @staticmethod
    def introduced(seed: int = defaults.SEED) -> "Start":
        return Start(cases=1, seed=seed, introduction=True)

    def among(self, people: int) -> "Start":
        """With the cases that its share comes to among so many people."""
        if self.introduction:
            return self
        return replace(self, cases=max(1, round((self.share or defaults.INITIAL) * people)))

    def described(self) -> str:
        if self.introduction:
            return "one introduction"
        if self.named is None:
            return f"{counted(self.cases, 'first case')} drawn at random"
        return counted(self.cases, "named first case")


@dataclass(frozen=True)
class Question:
    """The least cost that meets `target` or, if there is a `budget`, the lowest R that it buys.

    With an estimated `aim`, the budget buys the least of that in outbreaks from `start`. An
    outbreak is `large` from so many further cases on, and a `risk` of that may be the target.
    Shares of groups are `fractional`.
    """

    target: Target = field(default_factory=Target)
    budget: float | None = None
    fractional: bool = False
    method: str = defaults.METHOD
    ranking: Ints | None = field(default=None, compare=False)  # If the method is a user's own.
    bounded: bool = True  # False spares a rule the search for a bound that its caller has already.
    start: Start | None = None
    aim: Aim = LOWEST_R
    exact: bool = False
    risk: float | None = None
    large: int = defaults.OUTBREAK_SIZE
    cautions: tuple[str, ...] = ()  # About what was asked for and has no bearing.

    def for_budget(self, budget: float) -> "Question":
        return replace(self, budget=budget, risk=None)
