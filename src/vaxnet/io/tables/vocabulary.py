"""What the names of a contact table's columns say that they are."""

import re
from collections.abc import Sequence

from vaxnet.io.tables.table import words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_PLACEHOLDER = re.compile(
    r"n\W?[ad]\.?|null|none|unknown|missing|tb[cd]|[-?.\u2013\u2014]+|#(N/A|[A-Z/0]+[!?])", re.I
)
_FROM = _set(
    "from source src origin orig sender ego infector donor seller caller von quelle origen"
)
_TO = _set(
    "to target tgt dst dest destination receiver recipient alter infectee buyer callee nach ziel "
    "destino"
)
_COUNTERS = (
    ("1", "2"),
    ("a", "b"),
    ("i", "j"),
    ("u", "v"),
    ("0", "1"),
    ("first", "second"),
    ("left", "right"),
)
_SUBJECT = _set("person participant case index patient user respondent reporter id node")
_PARTNER = _set("contact contacted partner friend neighbour neighbor peer")
_IDENTITY = _set("id n nid node vertex person user name individual ind code no number")
_TIME = _set(
    "t ts time timestamp date datetime day when start end begin hour week month year step "
    "timestep zeit datum"
)
_AMOUNT = _set(
    "w wt weights strength count counts n freq frequency duration dur minutes mins seconds secs "
    "hours contacts interactions encounters meetings intensity total spent volume animals "
    "passengers transfers movements shipments flights calls messages value gewicht dauer poids "
    "peso"
)
_NO_WEIGHT = _set("distance dist rssi signal metres meters km proximity age")
_DESCRIPTION = _NO_WEIGHT | _set(
    "type kind label role class group ward gender sex status cost efficacy susceptibility rate "
    "notes note comment location lat lon latitude longitude timeset unnamed row dose priority"
)


def is_placeholder(cell: str) -> bool:
    """Whether a cell stands where a value is missing, and so is no column's name."""
    return _PLACEHOLDER.fullmatch(cell) is not None


def is_time(name: str) -> bool:
    found = set(words(name))
    return bool(found & _TIME) and not found & (_AMOUNT - {"n", "seconds", "secs"} | {"weight"})


def is_weight(name: str) -> bool:
    found = set(words(name))
    if found & (_NO_WEIGHT | _FROM | _TO | {"id", "body"}) or is_time(name) or is_placeholder(name):
        return False
    return bool(found & (_AMOUNT | {"weight"}))


def may_be_id(name: str) -> bool:
    return bool(words(name)) and not (
        is_time(name) or is_weight(name) or set(words(name)) & _DESCRIPTION
    )


def id_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns whose names mark them as the two ends of a contact, equally likely."""
    usable = {c: words(name) for c, name in enumerate(names[:200]) if may_be_id(name)}
    ranked: list[tuple[tuple[bool, int], tuple[int, int]]] = []
    for first, one in usable.items():
        for second, other in usable.items():
            only_one, only_other = set(one) - set(other), set(other) - set(one)
            if only_one & _FROM and only_other & _TO:
                kind, rest = 0, (set(one) | set(other)) - _FROM - _TO
            elif (*only_one, *only_other) in _COUNTERS and len(only_one) == 1:
                kind, rest = 1, set(one) & set(other)
            elif (
                set(one) <= _SUBJECT
                and only_other & _PARTNER
                and set(other) <= _PARTNER | _IDENTITY
            ):
                kind, rest = 2, set()
            else:
                continue
            ranked.append(((not rest <= _IDENTITY, kind), (first, second)))
    return [pair for rank, pair in ranked if rank == min(ranked)[0]]


def names_contacts(cells: list[str]) -> bool:
    """Whether a row is a header. "p1,p2" and "a,b" could be two people, so they do not count."""
    for first, second in id_pairs(cells):
        one, other = set(words(cells[first])), set(words(cells[second]))
        marked = one & _FROM or other & _PARTNER or (one, other) in (({"i"}, {"j"}), ({"u"}, {"v"}))
        if marked or ("id" in one & other and one - other <= {"1", "a", "i"}):
            return True
    return False
