"""A file's bytes, unpacked by their content and never by their name."""

import bz2
import gzip
import io
import lzma
import os
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from vaxnet import limits
from vaxnet.errors import InputError, error_at, printable, some

PathLike = str | os.PathLike[str]

_protected: set[tuple[int, ...]] = set()

_STEP = 1 << 22
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_BYTES_A_BYTE = 4  # Memory needed to read a file, for each of its bytes.
# A RuntimeError is a password or an unknown method, and a ValueError an offset that is out of
# range.
_DAMAGE = (
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    OverflowError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes

    def error(self, cause: str, line: int | None = None) -> InputError:
        return error_at(self.name, cause, line)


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


def load(path: PathLike | IO[Any], *, protect: bool = False) -> Source:
    """Read a path, "-" for standard input, or an open file, and undo any compression."""
    source = _read(path)
    if protect and isinstance(path, str | os.PathLike) and (identity := _identity(path)):
        _protected.add(identity)
    packed = len(source.data)
    for _ in range(limits.MAX_ARCHIVE_DEPTH + 1):
        with reading_archive(source):
            inner = _unpack(source, packed)
        if inner is None:
            if not source.data[:_STEP].strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"):
                raise source.error("the file is empty. Check the export that made it.")
            return source
        source = Source(source.name, inner)
    raise source.error(
        f"archives are nested past the limit of {limits.MAX_ARCHIVE_DEPTH}. Unpack it first."
    )


def _read(path: PathLike | IO[Any]) -> Source:
    if not isinstance(path, str | os.PathLike):
        data = path.read()
        name = printable(str(getattr(path, "name", "the open file")))
        return Source(name, data.encode() if isinstance(data, str) else data)
    if str(path) == "-":
        return Source("standard input", sys.stdin.buffer.read())
    name = printable(os.fspath(path))
    try:
        limits.check_memory(Path(path).stat().st_size * _BYTES_A_BYTE, name)
        return Source(name, Path(path).read_bytes())
    except OSError as fault:
        raise InputError(f"{name}: {fault.strerror}. Check the path to the file.") from None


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


def _unpack(source: Source, packed: int) -> bytes | None:
    data, raw = source.data, io.BytesIO(source.data)
    stream: Any
    if data.startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=raw)
    elif data.startswith(b"BZh") and data[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        stream = bz2.BZ2File(raw)
    elif data.startswith(b"\xfd7zXZ\0"):
        stream = lzma.LZMAFile(raw)  # noqa: SIM115
    elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(raw)
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return None
        stream = archive.open(
            _only(source, [m.filename for m in archive.infolist() if not m.is_dir()])
        )
    elif data[257:262] == b"ustar":
        bundle = tarfile.TarFile(fileobj=raw)
        stream = bundle.extractfile(_only(source, [m.name for m in bundle if m.isfile()]))
    else:
        return None
    return expand(source, stream, raw, packed / len(data))


def _only(source: Source, names: list[str]) -> str:
    """An archive's one file, leaving aside read-me files and what macOS adds."""
    leaves = {name: PurePosixPath(name).name.lower() for name in names if "__MACOSX" not in name}
    wanted = [
        name for name, leaf in leaves.items() if not leaf.startswith((".", "readme", "licen"))
    ]
    konect = [name for name in wanted if leaves[name].startswith("out.")]
    if len(konect or wanted) != 1:
        held = f"{len(wanted)} files ({some(list(wanted))})" if wanted else "no data file"
        raise source.error(f"the archive holds {held}. Unpack it, and name the one to read.")
    return (konect or wanted)[0]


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
        limits.check_memory(out.tell() * _BYTES_A_BYTE, source.name)
    return out.getvalue()
