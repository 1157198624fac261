"""What is expected of some doses, by simulation or by equations. None of it is proved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from vaxnet.model.aims import RISK


class Estimate(NamedTuple):
    """`error` is the standard error of a simulated mean."""

    mean: float
    error: float | None = None


class Generations(NamedTuple):
    """How many a first case infects, and how many each of those does, with no doses or immunity."""

    first_case_infects: float
    they_infect: float


Outlook = Mapping[str, Estimate]  # By the name of each estimated aim.


@dataclass(frozen=True)
class Estimates:
    """With some doses, and `without` them. Either is empty where it was not estimated."""

    given: Outlook = field(default_factory=dict, hash=False)
    without: Outlook = field(default_factory=dict, hash=False)

    def with_risk(self, given: Estimate, without: Estimate) -> "Estimates":
        return Estimates({**self.given, RISK.name: given}, {**self.without, RISK.name: without})

    def by_key(self) -> dict[str, float]:
        """As JSON and tables hold them."""
        figures = {}
        for outlook, without in ((self.given, False), (self.without, True)):
            for aim, (mean, error) in outlook.items():
                figures[estimate_key(aim, without)] = mean
                if error is not None:
                    figures[f"{estimate_key(aim, without)}_error"] = error
        return figures


def estimate_key(aim: str, without: bool) -> str:
    key = aim if aim == RISK.name else f"expected_{aim}"
    return f"{key}_without" if without else key


@dataclass(frozen=True, eq=False, repr=False)
class Estimated:
    """A result with a field `estimates`, whose figures are also attributes under their keys."""

    expected_infections: float | None = field(default=None, init=False)
    expected_infections_error: float | None = field(default=None, init=False)
    expected_harm: float | None = field(default=None, init=False)
    expected_harm_error: float | None = field(default=None, init=False)
    risk: float | None = field(default=None, init=False)
    risk_error: float | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        vars(self).update(vars(self)["estimates"].by_key())
