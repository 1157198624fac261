"""Who is who: the ids of a network's people, by position."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from vaxnet.linalg.kernel import Ints


def numbers_as_labels(size: int, first: int = 1) -> pl.Series:
    """Ids for people who have only a position."""
    return pl.Series(np.arange(first, first + size)).cast(pl.String)


@dataclass(frozen=True, eq=False)
class Roster:
    """Each person's id as unique text, and as the caller's own object where there was one."""

    labels: pl.Series
    objects: Sequence[Hashable] | None = None

    def __len__(self) -> int:
        return len(self.labels)

    def at(self, positions: Ints) -> tuple[Hashable, ...]:
        if self.objects is None:
            return tuple(self.labels.gather(positions).to_list())
        return tuple(self.objects[position] for position in positions.tolist())

    def find(self, labels: pl.Series) -> Ints:
        """The position of each label, or -1."""
        if labels.equals(self.labels):
            return np.arange(len(self))
        known = pl.DataFrame({"label": self.labels}).with_row_index("position")
        asked = pl.DataFrame({"label": labels.cast(pl.String)})
        places = asked.join(known, on="label", how="left", maintain_order="left")["position"]
        return places.cast(pl.Int64).fill_null(-1).to_numpy(writable=True)

    def extended(self, more: "Roster") -> "Roster":
        labels = pl.concat([self.labels.rename(""), more.labels.rename("")])
        if self.objects is None:
            return Roster(labels)
        return Roster(labels, (*self.objects, *more.at(np.arange(len(more)))))

    def part(self, positions: Ints) -> "Roster":
        objects = None if self.objects is None else self.at(positions)
        return Roster(self.labels.gather(positions), objects)
