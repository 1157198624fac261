"""What restricting each unit does to the arcs of an outbreak."""

from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from vaxnet.dynamics.contagion import arc_shares
from vaxnet.linalg.kernel import Floats
from vaxnet.model.restricting import Restricting
from vaxnet.model.scenario import Scenario
from vaxnet.model.units import NOTHING_LEFT, kept_by, open_shares


class Gates(NamedTuple):
    """`kept` is what is left of each arc so far, and `losses` what each unit would take off that.

    Under SIS the arcs are the entries of the contacts.
    """

    kept: Floats
    losses: Any
    cost: Floats
    contacts: Any

    def kept_under(self, dose: Floats) -> Floats:
        kept = self.kept - self.losses @ dose
        return np.where(kept > NOTHING_LEFT, kept, 0.0)


def gates_of(scenario: Scenario) -> Gates | None:
    """None where doses are for people."""
    if not isinstance(scenario, Restricting):
        return None
    once = scenario.disease.caught_once
    shares_of: Any = partial(arc_shares, scenario) if once else attrgetter("shares")
    losses = scenario.units.cut * open_shares(scenario.closures, scenario.units, shares_of)
    kept = kept_by(scenario.closures, shares_of) * np.ones(losses.shape[0])
    return Gates(kept, losses, scenario.cost, None if once else scenario.contacts)
