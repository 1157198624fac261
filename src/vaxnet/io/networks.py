"""A `Network` from a file, told apart by its content, or from another library's object."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from vaxnet import limits
from vaxnet.errors import InputError, one_of
from vaxnet.io.contacts.logs import timed_as
from vaxnet.io.contacts.matrices import matrix_contacts
from vaxnet.io.contacts.meaning import table_contacts
from vaxnet.io.contacts.records import Contacts, build_network
from vaxnet.io.graphs.builder import GraphBuilder, roster_of
from vaxnet.io.graphs.formats import reader_for
from vaxnet.io.graphs.matrix_market import read_matrix_market
from vaxnet.io.joining import with_people
from vaxnet.io.source.archives import Source
from vaxnet.io.source.encoding import as_utf8
from vaxnet.io.source.files import is_file, load
from vaxnet.io.tables.opening import (
    is_binary_table,
    is_frame,
    read_table,
    set_aside,
    table_of,
    text_table,
)
from vaxnet.io.tables.r_data import is_r_data
from vaxnet.io.tables.selection import conditions_of, require_used, selected
from vaxnet.io.tables.table import Table
from vaxnet.io.tables.vocabulary import names_contacts
from vaxnet.io.tables.workbook import is_workbook
from vaxnet.model.network import TABLE_KINDS, Column, Network, Reading
from vaxnet.model.roster import Roster, numbers_as_labels
from vaxnet.spelling import option

# The options that mean nothing for each kind of source.
_NOT_FOR_TEXT = ("sheet",)
_NOT_FOR_FRAMES = ("header", *_NOT_FOR_TEXT)
_NOT_FOR_GRAPHS = (
    "from_column", "to_column", "place_column", "end_column", "missing", "id_separator", "within",
    *_NOT_FOR_FRAMES,
)  # fmt: skip
_NOT_FOR_MATRICES = ("weight_column", "time_column", *_NOT_FOR_GRAPHS)


def read_network(
    source: Any,
    *,
    directed: bool | None = None,
    unweighted: bool = False,
    from_column: Column | None = None,
    to_column: Column | None = None,
    weight_column: Column | None = None,
    time_column: Column | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    sheet: Column | None = None,
    kind: str | None = None,
    place_column: Column | None = None,
    end_column: Column | None = None,
    member: str | None = None,
    missing: str | None = None,
    id_separator: str | None = None,
    since: Any = None,
    until: Any = None,
    time_unit: str | None = None,
    where: Any = None,
    within: float | str | None = None,
) -> Network:
    """Read a contact network.

    Whatever is left as None is decided from the content, and the network's `notes` say how. A
    column is a name or a position from 1. docs/inputs.md lists the formats and the rules.

    Parameters:
        source: A path, "-", an open file, a NetworkX or igraph graph, a matrix or a data frame.
            A list of those is taken together.
        directed: Whether a contact a,b means only that a can infect b.
        unweighted: Count every pair as 1.
        from_column, to_column: The two people. "a+b" is one id in two parts, and "a,b" are several
            contacts.
        place_column: In place of `to_column`: where the first person was.
        weight_column: The strength of a contact or the length of a stay, or "none".
        time_column, end_column: When a contact or a stay began, and when it ended, or "none".
        since, until: Use only the records from and up to these times, written as in the log.
        time_unit: What a log's bare times count: "s", "min", "h", "d", "w", or such as "20s".
        where: Keep only some rows: "ward=A", a list of those, or a mapping such as {"ward": "A"}.
        within: For positions: how near is a contact, such as 50, "50m", "2km" or "0.001deg".
        kind: "pairs", "two-kinds", "adjacency-list", "matrix", "person-by-group",
            "group-by-person", "stays", "events", "stays-across", "calendar" or "gatherings".
        missing: The ids that mean nobody, such as "NA,-1", or "none".
        id_separator: The mark between several ids in one cell, or "none".
        header: Whether the first row names the columns.
        encoding: The code page of text that is not Unicode.
        sheet, member: The sheet of a workbook; the file in an archive, or the object in R data.

    Example:
        >>> network = vaxnet.read_network(nx.path_graph(5))
        >>> network.people, network.contacts
        (5, 4)
    """
    missing, since, until, within = (
        each if each is None else str(each) for each in (missing, since, until, within)
    )
    arguments: dict[str, Any] = {**locals(), "where": conditions_of(where)}
    reading = Reading(**{f.name: arguments[f.name] for f in fields(Reading) if f.name in arguments})
    if isinstance(source, Network) and reading != Reading():
        raise InputError("This Network has been read already. Give the options with its source.")
    network = as_network(source, reading)
    require_used(reading.where, network.notes)
    return network


def as_network(source: Any, reading: Reading) -> Network:
    whole = replace(reading, since=None, until=None, time_unit=None, in_order=None)
    return timed_as(_whole_network(source, whole), reading)


def _whole_network(source: Any, reading: Reading) -> Network:
    if isinstance(source, Network):
        return source
    if (
        isinstance(source, list | tuple)
        and source
        and not any(isinstance(s, tuple | list) for s in source)
    ):
        from vaxnet.io.several import together

        networks = [_whole_network(each, reading) for each in source]
        return together(networks) if len(networks) > 1 else networks[0]
    notes: list[str] = []
    if reading.kind is not None:
        reading = replace(reading, kind=one_of(TABLE_KINDS, reading.kind, "kind"))
    if not is_file(source):
        return build_network(_object_contacts(source, reading, notes), reading, notes)
    source = load(source, protect=True, member=reading.member)
    if source.member is None and not is_r_data(source):
        set_aside(("member",), reading, notes)
    network = build_network(_file_contacts(source, reading, notes), reading, notes)
    return network if source.people is None else with_people(network, source.people)


def _file_contacts(source: Source, reading: Reading, notes: list[str]) -> Contacts:
    opened = opened_contacts(source, reading, notes)
    return table_contacts(opened, reading) if isinstance(opened, Table) else opened()


def opened_contacts(
    source: Source, reading: Reading, notes: list[str]
) -> Table | Callable[[], Contacts]:
    """The file's table or, if it is a graph file, the call that reads it."""

    def is_header(cells: list[str]) -> bool:
        """Names that the user has given show where the header is."""
        given = (reading.from_column, reading.to_column, reading.place_column)
        names = {str(name).casefold() for name in given if name and not str(name).isdecimal()}
        return (bool(names) and names <= set(map(str.casefold, cells))) or names_contacts(cells)

    if is_binary_table(source):
        set_aside(() if is_workbook(source) else _NOT_FOR_FRAMES, reading, notes)
        return selected(read_table(source, is_header, reading, notes), reading.where)
    source = as_utf8(source, reading.encoding, notes)
    if (read := reader_for(source, reading)) is not None:
        set_aside(_NOT_FOR_MATRICES[:2] if read is read_matrix_market else (), reading, notes)
        return partial(read, source, _builder(source.name, reading, notes))
    set_aside(_NOT_FOR_TEXT, reading, notes)
    return selected(text_table(source, is_header, reading, notes), reading.where)


def _builder(source: str, reading: Reading, notes: list[str]) -> GraphBuilder:
    set_aside(_NOT_FOR_GRAPHS, reading, notes)
    return GraphBuilder(source, reading, notes)


def _object_contacts(source: Any, reading: Reading, notes: list[str]) -> Contacts:
    if hasattr(source, "adj") and hasattr(source, "is_directed"):
        graph = _builder("the NetworkX graph", reading, notes)
        graph.directed = source.is_directed()
        for node, attributes in source.nodes(data=True):
            graph.node(node, attributes)
        for *ends, attributes in source.edges(data=True):
            graph.edge(ends, attributes)
        return graph.contacts(objects=True)
    if hasattr(source, "get_edgelist"):
        graph = _builder("the igraph graph", reading, notes)
        graph.directed = source.is_directed()
        graph.gaps_are_nan = True
        for vertex in source.vs:
            graph.node(vertex.index, vertex.attributes())
        for edge in source.es:
            graph.edge(edge.tuple, edge.attributes())
        return graph.contacts(label="name", objects=True)
    if is_frame(source):
        set_aside(_NOT_FOR_FRAMES, reading, notes)
        return _frame_contacts(source, reading, notes)
    if sparse.issparse(source) or isinstance(source, np.ndarray):
        set_aside(_NOT_FOR_MATRICES, reading, notes)
        return _array_contacts(source, None, notes)
    raise InputError(
        f"A {type(source).__name__} cannot be read as contacts. Give a path, a NetworkX or igraph "
        "graph, a SciPy or NumPy matrix, or a pandas or Polars table."
    )


def _array_contacts(array: Any, roster: Roster | None, notes: list[str]) -> Contacts:
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.dtype.kind not in "biuf":
        raise InputError(
            f"A contact matrix must be square and hold real numbers, not {array.dtype} of shape "
            f"{array.shape}. Give a list of pairs as a pandas or Polars table."
        )
    size = array.shape[0]
    limits.check_size(size, 0, "the matrix")
    if roster is None:
        roster = Roster(numbers_as_labels(size, first=0), range(size))
    return matrix_contacts(array, "the matrix", roster, notes)


def _frame_contacts(frame: Any, reading: Reading, notes: list[str]) -> Contacts:
    frame = frame.collect() if isinstance(frame, pl.LazyFrame) else frame
    square = hasattr(frame, "iloc") and frame.shape[0] == frame.shape[1]
    if square and not reading.chooses_columns and set(frame.index) == set(frame.columns):
        numbered = list(frame.columns) == list(range(len(frame)))
        if not numbered or len(frame) > 3 or not frame.to_numpy().diagonal().any():
            people = list(frame.columns)
            notes.append(
                f"Read as an adjacency matrix. For a list of pairs, give {option('from_column')} "
                f"and {option('to_column')}."
            )
            return _array_contacts(
                frame.loc[people].to_numpy(), roster_of(people, "the table"), notes
            )
    table = selected(table_of(frame, "the table", notes), reading.where)
    contacts = table_contacts(table, reading, keep_types=True)
    if contacts.roster.objects is not None:
        return contacts
    return replace(contacts, roster=_own_objects(frame, contacts.roster))


def _own_objects(frame: Any, roster: Roster) -> Roster:
    """Ids as the frame holds them, where that is not as text or integers: tuples, UUIDs, floats."""
    if isinstance(frame, pl.DataFrame):
        columns = [c for c in frame if c.dtype == pl.Object or c.dtype.is_float()]
    else:
        columns = [c for _, c in frame.items() if c.dtype == object or c.dtype.kind == "f"]
    labels = set(roster.labels.to_list())
    objects = {}
    for column in columns:
        own = {str(v): v for v in column.to_list() if v is not None and v == v}
        if own.keys() <= labels:
            objects.update(own)
    if all(isinstance(value, str) for value in objects.values()):
        return roster
    return Roster(roster.labels, [objects.get(label, label) for label in roster.labels.to_list()])
