"""Matrix Market files. SciPy's reader cuts a value short at a sign that it does not expect."""

import re
from dataclasses import replace

import numpy as np
from scipy import sparse

from vaxnet import limits
from vaxnet.io.contacts.matrices import matrix_contacts
from vaxnet.io.contacts.records import Contacts
from vaxnet.io.graphs.builder import GraphBuilder
from vaxnet.io.source.archives import Source
from vaxnet.io.tables.delimited import Delimited
from vaxnet.io.tables.numbers import numbers
from vaxnet.io.tables.table import Table, first_true
from vaxnet.linalg.kernel import Ints
from vaxnet.model.roster import Roster, numbers_as_labels

OPENING = re.compile(rb"\s*%+\s*MatrixMarket", re.I)
_SIZES = re.compile(rb"^[ \t]*(\d{1,30})[ \t]+(\d{1,30})(?:[ \t]+(\d{1,30}))?[ \t]*$", re.M)


def read_matrix_market(source: Source, graph: GraphBuilder) -> Contacts:
    data = source.data
    banner = data.lstrip().partition(b"\n")[0].lower()
    if not (sizes := _SIZES.search(data)):
        raise source.error("the line with the matrix's size is missing. Export the file again.")
    line = data.count(b"\n", 0, sizes.start()) + 1
    size = int(sizes[1])
    listed = sizes[3] is not None
    symmetric = b"symmetric" in banner
    entries = int(sizes[3]) if listed else size * (size + 1) // 2 if symmetric else size * size
    limits.check_size(size, entries, f"{source.name}, line {line:,}")
    if size != int(sizes[2]) or re.search(rb"complex|skew|hermitian", banner):
        raise source.error(
            f"a contact matrix is square, real and not negative, and this is {size:,} by "
            f"{int(sizes[2]):,}. Give a list of pairs instead.",
            line,
        )
    body = data[sizes.end() :]
    if b"D" in body or b"d" in body:  # Fortran's exponent.
        body = re.sub(rb"(?<=[\d.])[dD](?=[-+\d])", b"e", body)
    width = 1 + listed + (listed and b"pattern" not in banner)
    text = Delimited(replace(source, data=b"\n" * (line - 1) + body), " ")
    table = text.body(0, max(width, text.width), graph.notes)
    if len(table) != entries:
        more = "more" if entries > len(table) else "fewer"
        cause = f"the header claims {entries:,} entries, {more} than the file holds."
        raise source.error(f"{cause} Copy it again.", line)
    values = np.ones(entries) if width == 2 else numbers(table, width - 1, "weight", required=True)
    if listed:
        rows, columns = (_places(table, position, size) for position in (0, 1))
    else:
        columns, rows = (
            np.triu_indices(size) if symmetric else np.divmod(np.arange(entries), size or 1)
        )
    matrix = sparse.csr_array((values, (rows, columns)), shape=(size, size))
    if width == 2:
        matrix.data[:] = 1
    if symmetric:
        if (matrix.multiply(matrix.T > 0) != matrix.T.multiply(matrix > 0)).nnz:
            raise source.error(
                "the matrix is called symmetric, but its two triangles differ. Call it general, "
                "or keep one."
            )
        matrix = matrix.maximum(matrix.T)
    return matrix_contacts(matrix, source.name, Roster(numbers_as_labels(size)), graph.notes)


def _places(table: Table, position: int, size: int) -> Ints:
    places = numbers(table, position, "index", required=True)
    if (row := first_true((places < 1) | (places > size) | (places % 1 != 0))) is not None:
        raise table.error(
            f"the index is not a whole number from 1 to {size:,}. Mend it, or the size.", row
        )
    return places.astype(np.int32) - 1
