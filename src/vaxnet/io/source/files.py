"""A file's bytes, unpacked by their content and never by their name."""

import os
import re
import sys
from pathlib import Path
from typing import IO, Any

from vaxnet import limits
from vaxnet.errors import InputError, printable
from vaxnet.io.source.archives import BYTES_A_BYTE, CONTACTS, Source, unpacked

PathLike = str | os.PathLike[str]

_protected: set[tuple[int, ...]] = set()


def is_file(source: object) -> bool:
    """Whether `load` takes this: a path or an open file."""
    return isinstance(source, str | os.PathLike) or hasattr(source, "readline")


def _identity(path: PathLike) -> tuple[int, ...] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def is_protected(path: PathLike) -> bool:
    """Whether this very file, under any name, has been read as contacts or as people."""
    return _identity(path) in _protected


def load(
    path: PathLike | IO[Any],
    *,
    protect: bool = False,
    member: str | None = None,
    usual: re.Pattern[str] = CONTACTS,
) -> Source:
    """Read a path, "-" for standard input, or an open file, and undo any compression."""
    source = _read(path)
    if protect and isinstance(path, str | os.PathLike) and (identity := _identity(path)):
        _protected.add(identity)
    return unpacked(source, member, usual)


def _read(path: PathLike | IO[Any]) -> Source:
    if not isinstance(path, str | os.PathLike):
        data = path.read()
        name = printable(str(getattr(path, "name", "the open file")))
        return Source(name, data.encode() if isinstance(data, str) else data)
    if str(path) == "-":
        return Source("standard input", sys.stdin.buffer.read())
    name = printable(os.fspath(path))
    try:
        limits.check_memory(Path(path).stat().st_size * BYTES_A_BYTE, name)
        return Source(name, Path(path).read_bytes())
    except OSError as fault:
        raise InputError(f"{name}: {fault.strerror}. Check the path to the file.") from None
