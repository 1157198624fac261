"""The units of a network that can be restricted."""

from typing import Any, cast

import numpy as np
import polars as pl
from scipy import sparse

from vaxnet.errors import InputError, bad, quoted, some
from vaxnet.io.contacts.labels import cleaned
from vaxnet.io.contacts.records import Contacts, Labels
from vaxnet.io.tables import vocabulary
from vaxnet.linalg.kernel import Floats, Ints
from vaxnet.model.network import Network, graph_of
from vaxnet.model.plan import carried_column
from vaxnet.model.units import CONTACT, PLACE, Closure, Units
from vaxnet.spelling import option


def units_of(network: Network, people: pl.DataFrame | None, by: str, cut: float) -> Units:
    """Each costs its weight of contact. `people` has the columns of the people table."""
    labelled: Contacts | None = graph_of(network).labelled
    labels = list(cast(Labels, labelled.labels).columns) if labelled else []
    word = by.strip().casefold()
    if word == CONTACT:
        return _between(network, graph_of(network).roster.labels, CONTACT, cut)
    own = [name for name in labels if name.casefold() in (word, f"column_{word}")]
    if word == PLACE and not own:
        own = [name for name in labels if vocabulary.is_place(name)]
    try:
        name = carried_column(people, by)
    except InputError:
        name = None
    if own and name and word != PLACE:
        raise bad(
            "by", f"names {quoted(by)}, a column of both the contacts and the people. Rename one."
        )
    if labelled and len(own) == 1:
        return _held_by(network, labelled, own[0], PLACE if word == PLACE else own[0], cut)
    if people is not None and name and word != PLACE:
        return _between(network, cleaned(people[name].cast(pl.String)), name, cut)
    known = [*labels, *([] if people is None else people.columns)]
    columns = f", or one of the columns {some(list(known), shown=20)}" if known else ""
    if word == PLACE:
        raise bad(
            "by",
            f"place needs to know where each contact was, and {network.source} does not say. Give "
            "stays, or contacts with a column called place. Or give "
            f"{option('by', CONTACT)}{columns}.",
        )
    raise bad(
        "by",
        f"cannot be {quoted(by)}, which is no column of the contacts or of a people table "
        f"({option('people')}). Give contact or place{columns}.",
    )


def _numbered(values: pl.Series) -> tuple[pl.Series, Ints]:
    """The distinct values in their order as text, and each one's place among those, or -1."""
    values = values.cast(pl.String).replace("", None)
    codes = values.rank("dense").cast(pl.Int64).fill_null(0).to_numpy() - 1
    return values.drop_nulls().unique().sort(), codes


def _between(network: Network, values: pl.Series, by: str, cut: float) -> Units:
    """A unit for each two values. Only single contacts keep their direction."""
    matrix = graph_of(network).matrix
    names, codes = _numbered(values)
    one, other = codes[matrix.columns], codes[matrix.rows()]
    if by != CONTACT or matrix.symmetric:
        one, other = np.minimum(one, other), np.maximum(one, other)
    held = np.flatnonzero((one >= 0) & (other >= 0))
    pairs, unit = np.unique(one[held] * len(names) + other[held], return_inverse=True)
    ends = np.divmod(pairs, max(len(names), 1))
    keys = pl.DataFrame({"from": names.gather(ends[0]), "to": names.gather(ends[1])})
    shares = sparse.csr_array((np.ones(len(held)), (held, unit)), (matrix.entries, len(pairs)))
    return Units(by, cut, keys, shares, _weights(network, shares))


def _held_by(network: Network, records: Contacts, column: str, by: str, cut: float) -> Units:
    """A unit for each value. A pair is shared among its units by their weights."""
    labels = cast(Labels, records.labels)
    if not labels.settled(column):
        raise bad(
            "by",
            f"names {quoted(column)}, which differs among those who share a place. Give "
            f"{option('by', PLACE)}, or a column with one value for each place. A column that "
            f"describes people belongs in a people table ({option('people')}).",
        )
    matrix = graph_of(network).matrix
    names, codes = _numbered(cleaned(labels.columns[column].cast(pl.String)))
    codes = codes if labels.rows is None else codes[labels.rows]
    real = np.flatnonzero(records.real)
    both = matrix.symmetric or records.directed is False
    back = real if both else real[:0] if records.two_way is None else real[records.two_way[real]]
    ends = (
        (records.targets[real], records.sources[back]),
        (records.sources[real], records.targets[back]),
    )
    entries, real = matrix.places(*map(np.concatenate, ends)), np.append(real, back)
    weights = np.ones(len(real)) if records.weights is None else records.weights[real]
    weights = weights / np.bincount(entries, weights, matrix.entries)[entries]
    held = codes[real] >= 0
    shape = (matrix.entries, len(names))
    shares = sparse.csr_array((weights[held], (entries[held], codes[real][held])), shape)
    units = Units(by, cut, pl.DataFrame({PLACE: names}), shares, _weights(network, shares), codes)
    return units.part(np.flatnonzero(units.cost > 0))


def _weights(network: Network, shares: Any) -> Floats:
    """Whole weights stay whole, whatever their shares lose to rounding."""
    matrix = graph_of(network).matrix
    weights: Floats = matrix.scipy.data @ shares / (1 + matrix.symmetric)
    return np.where(
        np.isclose(weights, np.rint(weights), rtol=1e-12, atol=0), np.rint(weights), weights
    )


def places_among(units: Closure, keys: pl.DataFrame, *, one_way: bool) -> Ints:
    """Where each of some keys stands among the units, or -1. A pair may be written either way."""
    known = units.keys.with_row_index("unit")
    if PLACE not in known.columns and not (one_way and units.by == CONTACT):
        turned = known.filter(pl.col("from") != pl.col("to")).rename({"from": "to", "to": "from"})
        known = pl.concat([known, turned], how="diagonal")
    found = keys.join(known, on=keys.columns, how="left", maintain_order="left")["unit"]
    return found.cast(pl.Int64).fill_null(-1).to_numpy(writable=True)
