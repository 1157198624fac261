"""JSON that is a table: an object on each line, or a list of objects."""

import json
import re
from typing import Any

import numpy as np

from vaxnet import limits
from vaxnet.io.source.archives import Source

_LINES = re.compile(rb"\s*\{[^\n]*\}[ \t\r]*\n\s*\{")
_LIST = re.compile(rb"\s*\[\s*(\{[^{}]*\})")
_LINKS = re.compile(rb'(?s)(?=.*"source")(?=.*"target")|(?=.*"from")(?=.*"to")')
_BYTES_A_BYTE = 12


def is_json_rows(data: bytes) -> bool:
    """A list of links with a source and a target is left to the reader of graphs."""
    listed = _LIST.match(data[: 1 << 16])
    return bool(_LINES.match(data[: 1 << 20]) or (listed and not _LINKS.match(listed[1])))


def json_rows(source: Source) -> tuple[list[dict[str, Any]], Any]:
    """Each row's fields, and its line or its place in the list."""
    limits.check_memory(len(source.data) * _BYTES_A_BYTE, source.name)
    if source.data.lstrip().startswith(b"["):
        numbered = list(enumerate(parsed_json(source, source.data, None), 1))
    else:
        lines = enumerate(source.data.split(b"\n"), 1)
        numbered = [(line, parsed_json(source, text, line)) for line, text in lines if text.strip()]
    for line, row in numbered:
        if not isinstance(row, dict):
            raise source.error("this entry is no JSON object. Give one object for each row.", line)
    rows = [_flat(row) for _, row in numbered]
    names = {name for row in rows for name in row}
    limits.check_memory(16 * len(names) * len(rows), source.name)
    return rows, np.array([line for line, _ in numbered])


def parsed_json(source: Source, text: bytes, line: int | None) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as fault:
        cause = getattr(fault, "msg", "it is too deep or too long")
        said = f"the JSON is truncated or malformed ({cause}). Export it again."
        raise source.error(said, line or getattr(fault, "lineno", None)) from None


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    """{"id": {"a": 1}} becomes {"id.a": 1}, and a list of ids is joined by semicolons."""
    flat: dict[str, Any] = {}
    for name, value in row.items():
        if isinstance(value, dict):
            flat |= {f"{name}.{part}": inner for part, inner in value.items()}
        else:
            flat[name] = ";".join(map(str, value)) or None if isinstance(value, list) else value
    return flat
