"""Stated limits on size. Each is checked before the memory is taken."""

from vaxnet.errors import InputError
from vaxnet.machine import memory

MAX_PEOPLE = 50_000_000
MAX_CONTACTS = 1_000_000_000  # Both directions must fit 32-bit offsets.
MAX_NESTING = 100  # XML elements or GML brackets.
MAX_ARCHIVE_DEPTH = 3
MAX_EXPANSION = 100  # Unpacked bytes a packed byte, once past FREE_EXPANSION.
FREE_EXPANSION = 128 << 20
MAX_COLUMNS = 20_000
MAX_SHEET_CELLS = 100_000_000
MAX_SHEET_ROWS = 1 << 20  # Excel's own limit, at which the reader of .ods files stops too.

_BYTES_A_PERSON = 300
_BYTES_A_CONTACT = 50


def check_size(people: int, contacts: int, source: str) -> None:
    """Refuse a network that is past the limits or would not fit this machine."""
    for count, limit, noun in (
        (people, MAX_PEOPLE, "people"),
        (contacts, MAX_CONTACTS, "contacts"),
    ):
        if count > limit:
            raise InputError(
                f"{source}: {count:,} {noun} is past the limit of {limit:,}. Check that number, "
                "or plan for one region at a time."
            )
    check_memory(people * _BYTES_A_PERSON + contacts * _BYTES_A_CONTACT, source)


def check_memory(
    needed: int, source: str, remedy: str = "Use a larger machine or a smaller input."
) -> None:
    """Refuse work that needs more bytes than this machine or container has."""
    if needed > 1 << 28 and needed > (available := memory()):
        raise InputError(
            f"{source}: this needs about {needed / 1e9:,.1f} GB of memory, and the machine has "
            f"{available / 1e9:,.1f} GB. {remedy}"
        )
