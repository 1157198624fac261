"""Lengths of time as they are typed, such as 36h, 4d or 2w."""

import datetime as dt
import re
from typing import Any

_DAYS = {
    **dict.fromkeys(("s", "sec", "second"), 1 / 86_400),
    **dict.fromkeys(("min", "minute"), 1 / 1_440),
    **dict.fromkeys(("h", "hr", "hour"), 1 / 24),
    **dict.fromkeys(("d", "day"), 1.0),
    **dict.fromkeys(("w", "wk", "week"), 7.0),
}
_LENGTH = re.compile(r"\s*(\d+\.?\d*|\.\d+)?\s*([a-z]+?)s?\s*", re.I)
FORMS = "Write it as 4, 36h, 4d or 2w; the units are s, min, h, d and w."


def days_in(given: Any, *, bare_unit: bool = False) -> float | None:
    """None unless it has a unit. With `bare_unit`, "h" is an hour."""
    if isinstance(given, dt.timedelta):
        return given / dt.timedelta(days=1)
    match = _LENGTH.fullmatch(given) if isinstance(given, str) else None
    if match is None or match[2].lower() not in _DAYS or not (match[1] or bare_unit):
        return None
    return float(match[1] or 1) * _DAYS[match[2].lower()]
