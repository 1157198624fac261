"""What a new problem takes from a plan, or from another problem, that it is to be like."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from vaxnet.errors import InputError, counted, some
from vaxnet.io.joining import located
from vaxnet.io.networks import as_network
from vaxnet.model.network import Network, Reading, graph_of, including, without_weights
from vaxnet.model.population import ELIGIBLE
from vaxnet.model.quantities import PERSON_VALUES
from vaxnet.model.roster import Roster
from vaxnet.model.situation import Situation


class Precedent(NamedTuple):
    roster: Roster
    reading: Reading
    situation: Situation
    columns: pl.DataFrame | None

    def network(self, source: Any) -> Network:
        """The contacts, read as the precedent's were, and with any of its people who are absent."""
        network = as_network(source, self.reading)
        if self.reading.unweighted and network.weighted:
            network = without_weights(network)
        own = graph_of(network).roster
        absent = located(own, self.roster.labels) < 0
        if absent.all() and network.people:
            raise InputError(
                f"{network.source}: none of its ids ({some(own.labels.head(3).to_list())}) is in "
                f"the plan ({some(self.roster.labels.head(3).to_list())}). Check that the files "
                "belong together."
            )
        return including(network, self.roster.part(np.flatnonzero(absent)))

    def values(self, roster: Roster, notes: list[str]) -> dict[str, Any]:
        """By person. Someone new is not `known`, and gets the middle value and no dose.

        Of immunity they get the least, since the middle of yes and no may be yes.
        """
        places = located(self.roster, roster.labels)
        if newcomers := int(np.sum(places < 0)):
            notes.append(
                f"{counted(newcomers, 'person is', 'people are')} not in the plan: no dose, and "
                "its median rates."
            )
        own = self.situation.values
        values = {name: np.append(own[name], np.median(own[name])) for name in PERSON_VALUES}
        values["immune"][-1] = own["immune"].min()
        values["status"] = np.append(self.situation.population.status, ELIGIBLE)
        return {name: each[places] for name, each in values.items()} | {"known": places >= 0}

    def carried(self, roster: Roster) -> pl.DataFrame | None:
        rows = pl.Series(located(self.roster, roster.labels)).replace(-1, None)
        return None if self.columns is None else self.columns.select(pl.all().gather(rows))
