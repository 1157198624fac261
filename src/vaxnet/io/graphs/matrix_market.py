"""Matrix Market files, through SciPy once the header's claims have been checked."""

import io
import re

from vaxnet import limits
from vaxnet.errors import printable
from vaxnet.io.contacts.pairs import matrix_contacts
from vaxnet.io.contacts.records import Contacts
from vaxnet.io.source.files import Source
from vaxnet.model.roster import Roster, numbers_as_labels

OPENING = re.compile(rb"\s*%+\s*MatrixMarket", re.I)
_SIZES = re.compile(rb"^[ \t]*(\d{1,30})[ \t]+(\d{1,30})(?:[ \t]+(\d{1,30}))?[ \t]*$", re.M)


def read_matrix_market(source: Source, notes: list[str]) -> Contacts:
    from scipy import sparse
    from scipy.io import mmread

    data = OPENING.sub(b"%%MatrixMarket", source.data, count=1)
    banner = data[: data.find(b"\n")].lower()
    if not (sizes := _SIZES.search(data)):
        raise source.error("the line with the matrix's size is missing. Export the file again.")
    line = data.count(b"\n", 0, sizes.start()) + 1
    rows, columns = int(sizes[1]), int(sizes[2])
    entries = int(sizes[3]) if sizes[3] else rows * (rows - 1) // 2
    limits.check_size(max(rows, columns), entries, f"{source.name}, line {line:,}")
    if rows != columns or b"complex" in banner:
        raise source.error(
            f"a contact matrix is square and real, and this is {rows:,} by {columns:,}. Give a "
            "list of pairs instead.",
            line,
        )
    if entries > len(data) // 2:
        raise source.error(
            f"the header claims {entries:,} entries, more than the file holds. Copy it again.", line
        )
    try:
        matrix = sparse.csr_array(mmread(io.BytesIO(data + b"\n")))
    except (ValueError, OverflowError) as fault:
        raise source.error(
            f"the Matrix Market data is damaged ({printable(str(fault))}). Mend it, or copy it "
            "again."
        ) from None
    if b"pattern" in banner:
        matrix.data[:] = 1
    return matrix_contacts(matrix, source.name, Roster(numbers_as_labels(rows)), notes)
