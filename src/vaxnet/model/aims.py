"""The table of aims: what a budget can be spent to lower."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vaxnet.linalg.kernel import Floats
from vaxnet.model.situation import Situation


class Weights(NamedTuple):
    """What each person's infection counts for, and the share of that which a full dose removes."""

    whole: Floats
    cut: Floats


@dataclass(frozen=True)
class Aim:
    """R is proved. Any other aim counts infections, each as `weigh` says, and is estimated.

    RISK counts them only to see whether an outbreak is large.

    The rest is for sentences: the `best` and `less` of it, what it leaves out, the `advice` for
    a situation in which every infection weighs the same, and a `gloss` that follows its name.
    """

    name: str
    best: str
    less: str
    limit: str
    weigh: Callable[[Situation], Weights] | None = None
    advice: str | None = None
    gloss: str = ""

    @property
    def estimated(self) -> bool:
        return self.weigh is not None

    def weights(self, situation: Situation) -> Weights:
        """As arrays of their own, which kernels can take."""
        assert self.weigh is not None
        return Weights(*(np.array(part, np.float64) for part in self.weigh(situation)))


def _equally(situation: Situation) -> Weights:
    return Weights(np.ones(len(situation)), np.zeros(len(situation)))


def _by_severity(situation: Situation) -> Weights:
    return Weights(situation.population.severity, situation.measure.effect.illness)


LOWEST_R = Aim(
    "r", "the lowest R", "a lower R",
    "The aim is to stop spread. Who is most at risk of illness is a separate question.",
)  # fmt: skip
INFECTIONS = Aim(
    "infections", "the fewest infections", "fewer infections",
    "Every infection counts the same, however ill it makes the person.", _equally,
)  # fmt: skip
HARM = Aim(
    "harm", "the least harm", "less harm", "Harm is only as sound as the severities given.",
    _by_severity, "All have the same severity; to protect the frail, give a column of that name.",
    ", which weighs each infection by its severity,",
)  # fmt: skip
RISK = Aim(
    "risk", "the lowest risk", "less risk",
    "The aim is to make a large outbreak unlikely. How large it then gets is a separate question.",
    _equally,
)  # fmt: skip
AIMS = {aim.name: aim for aim in (LOWEST_R, INFECTIONS, HARM, RISK)}


def counted_aims() -> list[Aim]:
    """Those that add up infections. Whatever estimates one of them estimates all."""
    return [aim for aim in AIMS.values() if aim.estimated and aim is not RISK]
