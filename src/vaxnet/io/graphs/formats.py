"""The table of graph formats: how each one's text begins, and its reader."""

from collections.abc import Callable

from vaxnet.io.contacts.records import Contacts
from vaxnet.io.graphs import dot, gml, lists, matrix_market, node_link, pajek, ucinet, xml
from vaxnet.io.graphs.builder import GraphBuilder
from vaxnet.io.source.archives import Source
from vaxnet.io.tables.json_rows import is_json_rows
from vaxnet.model.network import Reading

Reader = Callable[[Source, GraphBuilder], Contacts]
Formats = tuple[tuple[Callable[[bytes], object], Reader], ...]

_MARKED: Formats = (
    (matrix_market.OPENING.match, matrix_market.read_matrix_market),
    (xml.OPENING.match, xml.read_xml),
    (gml.OPENING.match, gml.read_gml),
    (pajek.OPENING.match, pajek.read_pajek),
    (dot.OPENING.match, dot.read_dot),
    (ucinet.OPENING.match, ucinet.read_dl),
    (node_link.OPENING.match, node_link.read_json),
)
# These could be tables too, so they give way to any option that speaks of one.
_UNMARKED: Formats = (
    (lists.is_lgl, lists.read_blocks),
    (lists.is_multiline, lists.read_blocks),
    (lists.is_triangle, lists.read_triangle),
    (lists.is_sif, lists.read_sif),
    (lists.is_adjacency_list, lists.read_adjacency_list),
)


def reader_for(source: Source, reading: Reading) -> Reader | None:
    """None for text that is a table."""
    if reading.kind == "adjacency-list":
        return lists.read_adjacency_list
    if is_json_rows(source.data):
        return None
    tabular = (
        reading.chooses_columns or reading.within or reading.kind or reading.header is not None
    )
    start = source.data[: 1 << 16]
    formats = _MARKED + (() if tabular else _UNMARKED)
    return next((read for fits, read in formats if fits(start)), None)
