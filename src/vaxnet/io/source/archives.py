"""Compressed files and archives, told by their content and unpacked within limits."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import IO, Any

from vaxnet import limits
from vaxnet.errors import InputError, error_at, printable, quoted, some
from vaxnet.spelling import option

BYTES_A_BYTE = 4  # Memory needed to read a file, for each of its bytes.
# What the members that hold each are called.
CONTACTS = re.compile(r"^out\.|edge|link|contact|arcs|tij", re.I)
PEOPLE = re.compile(r"node|vert(ex|ices)|people|person|linelist|metadata", re.I)
SIZES = re.compile(rf"{PEOPLE.pattern}|pop|size|demog", re.I)
_STEP = 1 << 22
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# A RuntimeError is a password or an unknown method, and a ValueError an offset that is out of
# range.
_DAMAGE = (
    EOFError, OSError, RuntimeError, ValueError, OverflowError, zlib.error, lzma.LZMAError,
    zipfile.BadZipFile, tarfile.TarError,
)  # fmt: skip


@dataclass(frozen=True)
class Source:
    """`member` says which part of an archive this is. `people` is its table of them, if any."""

    name: str
    data: bytes
    member: str | None = None
    people: "Source | None" = None

    def error(self, cause: str, line: int | None = None) -> InputError:
        return error_at(self.name, cause, line)


def unpacked(source: Source, wanted: str | None, usual: re.Pattern[str]) -> Source:
    """The file within: the member that is `wanted`, the only one, or the one named as `usual`."""
    packed = len(source.data)
    for _ in range(limits.MAX_ARCHIVE_DEPTH + 1):
        with reading_archive(source):
            inner = _unpack(source, packed, None if source.member else wanted, usual)
        if inner is None:
            if not source.data[:_STEP].strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"):
                raise source.error("the file is empty. Check the export that made it.")
            return source
        source = inner
    raise source.error(
        f"archives are nested past the limit of {limits.MAX_ARCHIVE_DEPTH}. Unpack it first."
    )


@contextmanager
def reading_archive(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as fault:
        raise source.error(
            f"the archive is truncated, damaged or locked ({printable(str(fault))}). Copy or "
            "download it again, or unpack it first."
        ) from None


def _unpack(
    source: Source, packed: int, wanted: str | None, usual: re.Pattern[str]
) -> Source | None:
    data = source.data
    raw = io.BytesIO(source.data)
    opener: Any
    shrink = packed / max(len(data), 1)
    opener = _decompressor(data)
    if opener is not None:
        return replace(source, data=expand(source, opener(raw), raw, shrink))
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(raw)
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return None
        opener = archive.open
        names = [name for name in archive.namelist() if name[-1:] not in ("/", "")]
    elif data[257:262] == b"ustar":
        bundle = tarfile.TarFile(fileobj=raw)
        opener = bundle.extractfile
        names = [m.name for m in bundle if m.isfile()]
        if (
            data[bundle.offset : bundle.offset + tarfile.BLOCKSIZE]
            != tarfile.NUL * tarfile.BLOCKSIZE
        ):
            raise EOFError("it has no end")  # Python's reader stops in silence at a cut header.
    else:
        return None
    names = [name for name in names if "__MACOSX" not in name and _leaf(name)[:1] != "."]
    if wanted is None:
        names = [name for name in names if not _leaf(name).startswith(("readme", "licen"))]

    def member(name: str) -> Source:
        title = source.name if len(names) == 1 else f"{source.name}, {quoted(name)}"
        return Source(title, expand(source, opener(name), raw, shrink), name)

    inner = member(chosen := chosen_member(source, names, wanted, usual))
    people = [name for name in names if name != chosen and PEOPLE.search(_leaf(name))]
    if len(people) == 1 and usual is CONTACTS and wanted is None:
        return replace(inner, people=unpacked(member(people[0]), None, PEOPLE))
    return inner


def _decompressor(data: bytes) -> Callable[[Any], Any] | None:
    if data.startswith(b"\x1f\x8b"):
        return gzip.open
    if data.startswith(b"BZh") and data[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return bz2.open
    return lzma.open if data.startswith(b"\xfd7zXZ\0") else None


def _leaf(name: str) -> str:
    return PurePosixPath(name).name.lower()


def chosen_member(
    source: Source, names: list[str], wanted: str | None, usual: re.Pattern[str]
) -> str:
    if wanted is not None:
        fits = [name for name in names if name == wanted]
        fits = fits or [name for name in names if _leaf(name) == wanted.lower()]
    else:
        fits = names if len(names) == 1 else [name for name in names if usual.search(_leaf(name))]
    if len(fits) == 1:
        return fits[0]
    if not names:
        raise source.error("it holds no data file, table or matrix. Check the export that made it.")
    cause = "" if wanted is None else f", and {quoted(wanted)} does not name just one of them"
    raise source.error(
        f"it holds {len(names)} files or tables ({some(list(names), shown=12)}){cause}. Name the "
        f"one to read, as in {printable(option('member', (fits or names)[0]))}."
    )


def expand(
    source: Source, stream: IO[bytes], raw: IO[bytes], shrink: float = 1.0, before: int = 0
) -> bytes:
    """Read a stream that decompresses `raw`, and stop as soon as it grows past any real file.

    `shrink` is how much smaller the outermost archive is than `raw`, and `before` how much the
    archive has already given.
    """
    out = io.BytesIO()
    while chunk := stream.read(_STEP):
        out.write(chunk)
        allowed = max(limits.FREE_EXPANSION, limits.MAX_EXPANSION * raw.tell() * shrink)
        if before + out.tell() > allowed:
            raise source.error(
                f"the archive expands past the limit of {limits.MAX_EXPANSION} times its size "
                f"(beyond {limits.FREE_EXPANSION >> 20} MB). If it is sound, unpack it first."
            )
        limits.check_memory(out.tell() * BYTES_A_BYTE, source.name)
    return out.getvalue()
