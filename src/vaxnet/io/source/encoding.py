"""From bytes in whatever encoding to UTF-8 with plain line ends."""

import codecs
import re
from dataclasses import replace

from vaxnet.errors import quoted
from vaxnet.io.source.archives import Source
from vaxnet.spelling import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""<\?xml[^>]{0,100}encoding=["']([\w.-]+)""")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_STRAY = re.compile("[\udc80-\udcff]")
# In Western text an accented letter stands among plain ones. Other scripts come in runs.
_OTHER_SCRIPT = re.compile(
    r"""[\udc80-\udcff]{3}
    | (?<![A-Za-z]) [\udc80-\udcff]{2} (?![A-Za-z])
    | [\udc81\udc83\udc8d\udc8f\udc90\udc9d]  # Unassigned or all but unused in Windows-1252.
    | [\udc80-\udcff] [^\0-\x7f\udc80-\udcff]  # Part of the run is UTF-8 by chance.
    | [^\0-\x7f\udc80-\udcff] [\udc80-\udcff]""",
    re.VERBOSE,
)


def as_utf8(source: Source, encoding: str | None, notes: list[str]) -> Source:
    """A byte-order mark or valid UTF-8 is believed first, and then the encoding that was given."""
    data = source.data.removeprefix(codecs.BOM_UTF8)
    if wide := _wide_encoding(data):
        data = _recode(source, data, wide)
    if len(_CONTROL.findall(data[:4096])) > 3 + len(data[:4096]) // 50 or data.startswith(b"%PDF"):
        raise source.error(
            "this is not a table or a network file. Export it as CSV, Excel or GraphML."
        )
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            declared = _DECLARED.match(data)
            encoding = encoding or (declared[1].decode() if declared else None)
            data = _recode(source, data, encoding) if encoding else _western(source, data, notes)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return replace(source, data=data.replace(b"\0", b"").removesuffix(b"\x1a"))


def _wide_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = (data[start:2000:2] for start in (0, 1))
    for zeros, text, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and text.count(0) < 0.05 * len(text):
            return name
    return None


def _recode(source: Source, data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except LookupError:
        cause = f"there is no encoding {quoted(encoding)}. Try cp1252 or cp1251."
        raise source.error(cause) from None
    except UnicodeDecodeError as fault:
        raise source.error(
            f"the text is not valid {encoding}. Give its encoding with {option('encoding')}, or "
            "save it as UTF-8.",
            data.count(b"\n", 0, fault.start) + 1,
        ) from None


def _western(source: Source, data: bytes, notes: list[str]) -> bytes:
    text = data.decode(errors="surrogateescape")
    if other := _OTHER_SCRIPT.search(text):
        raise source.error(
            "the text is not UTF-8, and the file does not say which code page it is in. Give it "
            f"with {option('encoding')} (cp1251 Cyrillic, gbk Chinese, cp932 Japanese, cp949 "
            "Korean), or save it as UTF-8.",
            text.count("\n", 0, other.start()) + 1,
        )
    notes.append(
        "The text is not UTF-8, and was read as Windows-1252. If names look wrong, give "
        f"{option('encoding')}."
    )
    return _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252"), text).encode()
