"""What a column's name says that it holds."""

import re

from vaxnet.io.tables.table import is_text, words

# How two names can mark their columns as the two ends of a contact.
PAIRS, LINE_LIST, TWO_KINDS = "pairs", "line-list", "two-kinds"


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


PLACEHOLDER = (
    r"n\W?[ad]\.?|<na>|nan|null|nil|none|unk(nown)?|missing|not[ _-](known|applicable|available)|"
    r"tb[cd]|[-?.\u2013\u2014]+|#(N/A|[A-Z/0]+[!?])"
)
_PLACEHOLDER = re.compile(PLACEHOLDER, re.I)
_GENERIC = re.compile(r"(v|x|x\.|var|col|column|field|unnamed:|\.\.\.)?[ _]?\d+", re.I)
_BODILY = re.compile(
    r"(?<![a-z])(kgs?|kilos?|lbs?|pounds|grams?|g|cm|mm|body|birth|bmi)(?![a-z])", re.I
)

_DEPARTS = _set("origin orig origen origine herkunft departure dep seller sending off")
_ARRIVES = _set("dest destination destino arrival arr buyer receiving on")
_FROM = _DEPARTS | _set("from source src sender ego tail donor caller von quelle")
_TO = _ARRIVES | _set("to target tgt dst receiver recipient alter head callee nach ziel cible resp")
_COUNTERS = [
    tuple(pair.split("/"))
    for pair in ["1/2", "a/b", "i/j", "u/v", "0/1", "first/second", "left/right"]
]
_HOME, _WORK = _set("home residence"), _set("work workplace")
_IDENTITY = _set("id ids n nid uuid node vertex name code no number num nr identifier ref")
_KINDS = _set(
    "patient resident client inmate staff nurse doctor physician hcw carer caregiver worker "
    "employee provider visitor student pupil teacher customer vet"
)
_PERSON = _KINDS | _set(
    "person people participant case cases index user respondent reporter individual ind subject "
    "ego member attendee guest child actor animal cow bird mrn pid"
)
_PARTNER = _set(
    "contact contacts contacted partner partners friend friends neighbour neighbours neighbor "
    "neighbors peer peers linked link links related nominee nomination alter alters met exposed"
)
_FILLER = _set("of with to by close known the primary secondary")
_INFECTOR = re.compile(
    r"\b(infectors?|inf|parent|(infected|exposed) by|(acquired|contracted) from|"
    r"(infection|transmission) source|source (of infection|case))\b"
)
_INFECTEE = _set("infectee infected sus offspring secondary")
HOUSEHOLD = _set("household hh hhid house home family herd flock compound")
SHIFT = _set("shift session period slot")
SITE = _set("site facility hospital institution campus clinic centre center trust building")
WARD = _set("ward wardid unit careunit room bay bed department dept station location pen")
_PLACE = (
    HOUSEHOLD
    | SHIFT
    | SITE
    | (WARD - {"bed"})
    | _set(
        "place venue floor class classroom course school workplace office team group "
        "event meeting gathering table pen barn paddock farm holding premises cell"
    )
)
_START = _set(
    "start started begin beginning onset from since in intime admission admitted admit adm "
    "admittime entry entered enter arrival arrived checkin starttime"
)
_END = _set(
    "end ended stop terminus finish to until out outtime discharge discharged disch dischtime exit "
    "left leave departure departed checkout endtime"
)
_TIME = _set(
    "t ts at time timestamp date datetime day when start end begin stop onset terminus hour week "
    "month year step timestep zeit datum"
)
DURATION = _set("duration dur length minutes mins seconds secs hours days spent dauer los nights")
_AMOUNT = DURATION | _set(
    "w wt weight weights strength count counts n qty quantity freq frequency contacts interactions "
    "encounters meetings intensity total volume animals passengers transfers movements shipments "
    "flights calls messages flow anzahl workers trips commuters travellers travelers journeys "
    "value beta gewicht poids peso"
)
_COUNT = _set("number num no nr n count contacts friends partners")
_MOVEMENT = _set(
    "movement movements moved shipment shipments consignment transfer transfers referral animals "
    "cattle pigs sheep pig swine livestock poultry goats batch trips commuters journeys"
)
_DESCRIPTION = _set(
    "distance dist rssi signal metres meters km proximity age type kind label role gender sex "
    "status cost efficacy susceptibility rate notes note comment remarks reason relationship lat "
    "lon latitude longitude timeset unnamed row dose priority phone height outcome color colour"
)
# Columns of a person or of a stay that never say where it was.
_TRAIT = _set(
    "diagnosis diag icd drg specialty speciality service consultant result test category grade job "
    "profession occupation position title ethnicity race language nationality insurance payer "
    "religion marital breed species vaccinated immune infected positive colonised colonized mrsa "
    "isolation acuity severity risk condition procedure treatment source method disposition dob "
    "birth born surname firstname lastname name postcode zip address email eventtype"
)
_NOWHERE = re.compile(
    r"(discharged?|disch|dc)( to)?( home)?|home|outside|community|external|exit|out|left|dead|"
    r"death|died|deceased|expired|birth|born|admission|admitted|import(ed)?|export(ed)?|"
    r"zu ?hause|entlass(en|ung)|domicile|sortie|domicilio|casa|alta|thuis|ontslag",
    re.I,
)
_CLOSING = re.compile(
    r".*(discharg|check.?out|clock.?out|sign.?out|log.?out|depart|entlass|sortie|death).*|"
    r"out|exit|leave|left|end|stop|died|dead|off|alta|a03|adt.a03",
    re.I,
)
_SEXES = _set("m f w male female man woman men women other unknown u x h d")


def _words(name: str) -> set[str]:
    return set(words(name))


def is_placeholder(cell: str) -> bool:
    """Whether a cell stands where a value is missing, and so is no column's name."""
    return _PLACEHOLDER.fullmatch(cell) is not None


def is_generic(names: tuple[str, ...] | list[str]) -> bool:
    """Whether these are only the numbers that R, pandas or a spreadsheet gave the columns."""
    if len(names) < 2 or not all(map(_GENERIC.fullmatch, names)):
        return False
    numbers = [int(re.sub(r"\D", "", name)[:9]) for name in names]
    return numbers[0] < 2 and numbers == list(range(numbers[0], numbers[0] + len(names)))


def is_time(name: str) -> bool:
    terms = _words(name)
    return bool(terms & _TIME) and not terms & (_AMOUNT - {"n", "seconds", "secs", "days"})


def is_weight(name: str) -> bool:
    if _words(name) & (_FROM | _TO | {"id"}) or is_time(name) or is_placeholder(name):
        return False
    return bool(_words(name) & _AMOUNT) and not is_description(name)


def is_description(name: str) -> bool:
    """Whether the column says something of a person or a contact that is no id and no weight."""
    terms = _words(name)
    return bool(terms & _DESCRIPTION or (terms & _AMOUNT and _BODILY.search(name)))


def is_identity(name: str) -> bool:
    return bool(_words(name) & (_IDENTITY - _COUNT))


def is_count(name: str) -> bool:
    return bool(_words(name) & _COUNT)


def is_person(name: str) -> bool:
    return bool(_words(name) & _PERSON) and _words(name) <= _PERSON | _IDENTITY


def is_partner(name: str) -> bool:
    terms = {word for word in words(name) if not word.isdecimal()}
    return bool(terms & _PARTNER) and terms <= _PARTNER | _IDENTITY | _PERSON | _FILLER


def is_place(name: str) -> bool:
    terms = _words(name)
    others = _FROM | _TO | _TIME | _AMOUNT - {"n"} | _DESCRIPTION | {"size"}
    return bool(terms & _PLACE) and not terms & others


def is_trait(name: str) -> bool:
    return bool(_words(name) & _TRAIT) and not is_place(name)


def are_sexes(cells: set[str]) -> bool:
    return {cell.casefold() for cell in cells} <= _SEXES


def is_nowhere(cell: str) -> bool:
    """Such as Home or Discharge, which stand for no one place or person."""
    return _NOWHERE.fullmatch(cell.strip()) is not None


def is_closing(cell: str) -> bool:
    """Whether an event of this name ends a stay and begins none."""
    return _CLOSING.fullmatch(cell.strip()) is not None


def mentions_person(name: str) -> bool:
    return bool(_words(name) & _PERSON)


def is_patient(name: str) -> bool:
    return bool(_words(name) & _KINDS) and is_person(name)


def is_start(name: str) -> bool:
    return bool(_words(name) & _START) and not _words(name) & _END


def is_end(name: str) -> bool:
    return bool(_words(name) & _END) and not _words(name) & _START


def is_movement(names: tuple[str, ...], source: str, target: str) -> bool:
    """Whether the rows of a table with these names look like journeys from one place to another."""
    if (
        _words(source) & _DEPARTS
        or _WORK & _words(target)
        or (_words(target) & _ARRIVES and len(names) > 3)
    ):
        return True
    places = _words(source) & _words(target) & _PLACE
    moves = any(_words(name) & _MOVEMENT for name in names)
    return bool(_words(source) & _FROM and (places or moves))


def may_run(source: str, target: str) -> bool:
    """Whether two names leave open that a row goes one way. Those such as id1 and id2 do not."""
    unknown = bool(source and target) and not pairing(source, target)[0]
    return unknown or bool(_words(source) & _FROM - {"ego"})


def stem(name: str) -> tuple[str, ...]:
    """A name without its numbers: contact1 and contact_2 have one stem."""
    return tuple(word for word in words(name) if not word.isdecimal())


def kind_named(name: str) -> str:
    """Whom a column of ids holds: "staff" for staff_id."""
    return "_".join(word for word in words(name) if word not in _IDENTITY)


def pairing(source: str, target: str) -> tuple[int, str]:
    """How clearly, from 0 to 5, two names mark the ends of a contact, and in which way."""
    one, other = _words(source), _words(target)
    only_one, only_other = one - other, other - one
    plain = _IDENTITY | _PERSON
    if not (one and other) or max(len(one), len(other)) > 5:
        return 0, PAIRS
    if other <= plain | _INFECTEE and _INFECTOR.search(" ".join(words(source))):
        return 5, LINE_LIST
    if only_one & _FROM and only_other & _TO:
        rests = (one - _FROM, other - _TO)
        if rests[0] | rests[1] <= plain:
            return 5, PAIRS
        return 4 * (rests[0] == rests[1] or rests[0] | rests[1] <= plain | _PLACE), PAIRS
    if (*only_one, *only_other) in _COUNTERS and len(only_one) == 1:
        return 4 + (one & other <= plain | _PARTNER), PAIRS
    if (one <= _IDENTITY and other <= _ARRIVES - {"on"}) or (
        only_one <= _HOME and only_other <= _WORK and bool(only_one and only_other)
    ):
        return 4, PAIRS
    if other <= plain and only_one - plain == {"source"}:
        return 4, LINE_LIST
    if one <= plain and is_partner(target):
        return 4, PAIRS
    if only_one & _KINDS and only_other & _KINDS and one | other <= plain:
        return 4, TWO_KINDS
    return 0, PAIRS


def names_contacts(cells: list[str]) -> bool:
    """Whether a row is a header. "p1,p2" and "a,b" could be two people, so they do not count."""
    names = [cell for cell in cells[:200] if is_text(cell) and not is_description(cell)]
    worded = [name for name in names if stem(name) == words(name)]
    if any(map(is_person, worded)) and any(map(is_place, worded)):
        return True
    for source in (name for name in names if _words(name) & _KNOWN):
        for target in names:
            one, other = _words(source), _words(target)
            if not pairing(source, target)[0]:
                continue
            if (*(one - other), *(other - one)) not in _COUNTERS:
                if source in worded or target in worded:
                    return True
            elif "id" in one & other or (one, other) in (({"i"}, {"j"}), ({"u"}, {"v"})):
                return True
    return False


_KNOWN = _FROM | _IDENTITY | _PERSON | _set("i u infector infectors inf parent by")
