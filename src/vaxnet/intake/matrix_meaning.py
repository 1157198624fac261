"""What a matrix of groups holds, and which way round it is."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vaxnet.dynamics.equations import counted_outlook
from vaxnet.errors import Doubt, InputError, bad, one_of
from vaxnet.linalg.kernel import Floats
from vaxnet.model.group_plan import GroupEvidence
from vaxnet.model.mixing import AT_RISK, KINDS, ORIENTATIONS, contacts_of
from vaxnet.spelling import option

_LOPSIDED = 0.2  # The share of all contact that the two sides of each pair may disagree on.
_CLEARLY = 3  # Times nearer to reciprocal, for a side to be the only one that fits.
_MATERIAL = 0.1
_FEW_CONTACTS = 0.05  # A person has more than this, in any usual unit,
_MANY_CONTACTS = 2_000  # and fewer than this.
_HOLDS = {
    "contacts": "one person's contacts with each group",
    "cases": "the cases from one case",
    "totals": "whole groups' contacts",
    "pair-rates": "rates between two people",
    "visits": "shares of time in each place",
}
_SIDES = {
    AT_RISK: "each row as the one at risk",
    "rows": "each row as the one who infects",
    "columns": "each column as the one who infects",
}


class Meaning(NamedTuple):
    """`rivals` are the other orientations that the matrix does not rule out."""

    kind: str
    orientation: str
    rivals: tuple[str, ...] = ()


def kind_in(matrix_kind: str | None, totals: bool) -> str | None:
    kind = None if matrix_kind is None else one_of(KINDS, matrix_kind, "matrix_kind")
    if totals and kind not in (None, "totals"):
        raise bad("totals", f"is another kind than {option('matrix_kind', kind)}. Keep one.")
    return "totals" if totals else kind


def meaning_of(
    entries: Floats,
    size: Floats,
    kind: str | None,
    side: str | None,
    scaled: bool,
    notes: list[str],
) -> Meaning:
    """The `kind` and the `side` prevail where they are given. Only cases need not be `scaled`."""
    side = None if side is None else one_of(ORIENTATIONS, side, "orientation")
    if not scaled and kind not in (None, "cases", "totals"):
        raise InputError(
            f"A matrix of {_HOLDS[kind or '']} does not say how infectious the disease is. Give "
            f"{option('r0')}.",
            parameter="r0",
        )
    if kind == "visits":
        return _visits(entries, side, notes)
    taken = kind or ("contacts" if scaled else "cases")
    mismatch = {each: _lopsided(_whole(entries, size, taken, each)) for each in ORIENTATIONS}
    if taken == "cases" or not scaled:  # They need not be reciprocal.
        by_rows = mismatch["rows"] < min(mismatch["columns"], _LOPSIDED) / 4
        meaning = Meaning(taken, "rows" if by_rows else "columns")
    elif _CLEARLY * mismatch["columns"] < mismatch["rows"] - 1e-9:
        meaning = Meaning(taken, "columns")
    else:
        either = mismatch["columns"] < _CLEARLY * mismatch["rows"]
        meaning = Meaning(taken, AT_RISK, ("rows", "columns") if either else ("rows",))
    meaning = meaning if side is None else Meaning(taken, side)
    own = mismatch[meaning.orientation]
    notes.append(
        f"Took the matrix as {_HOLDS[taken]}, and {_SIDES[meaning.orientation]}. So taken, "
        f"{own:.0%} of the contact is not matched the other way."
    )
    sign, likelier = _likelier_kinds(entries, size, meaning, own)
    if kind is None and likelier:
        ways = (
            f"If it holds {_HOLDS[each]}, give {option('matrix_kind', each)}." for each in likelier
        )
        notes.append(
            Doubt(f"The matrix may not hold {_HOLDS[taken]}, since {sign}. {' '.join(ways)}")
        )
        return meaning._replace(rivals=())
    between = _lopsided(_whole(entries, size, taken, meaning.orientation) * (1 - np.eye(len(size))))
    unsure = (side is None and kind != "cases") or own > 2 * min(mismatch.values())
    if max(own, between * 0.4) > _LOPSIDED and unsure:
        notes.append(
            Doubt(
                f"The matrix is far from reciprocal: {between:.0%} of the contact that one group "
                "has with another is not matched the other way. Check that the sizes belong to it, "
                f"and say which way round it is with {option('orientation')}."
            )
        )
    return meaning


def _whole(entries: Floats, size: Floats, kind: str, side: str) -> Floats:
    """In all, i has as much contact with j as j with i, so this should be symmetric."""
    return contacts_of(entries, size, kind, side) * size


def _lopsided(whole: Floats) -> float:
    return float(np.abs(whole - whole.T).sum() / (2 * whole.sum() or 1))


def _are_shares(entries: Floats) -> bool:
    """Whether each row adds up to a whole: 1, 100 per cent, or the hours of a day or a week."""
    sums = entries.sum(axis=1)
    return len(sums) > 1 and any(np.allclose(sums, whole, 0.02) for whole in (1, 100, 24, 168))


def _visits(entries: Floats, side: str | None, notes: list[str]) -> Meaning:
    square = entries.shape[0] == entries.shape[1]
    if side == "columns" and not square:
        raise bad("orientation", "columns needs a square matrix. Give visits a row a group.")
    turned = square and _are_shares(entries.T) and not _are_shares(entries)
    side = side or ("columns" if turned else AT_RISK)
    line = "column" if side == "columns" else "row"
    notes.append(f"Took each {line} as the shares of a group's time that it spends in each place.")
    sums = entries.sum(axis=0 if side == "columns" else 1)
    if sums.max() > 2 * sums.min():
        notes.append(
            Doubt(
                f"The {line}s add up to from {sums.min():.3g} to {sums.max():.3g}, as shares of "
                f"time would not. If they count journeys, divide each {line} by its sum."
            )
        )
    return Meaning("visits", side)


def _likelier_kinds(
    entries: Floats, size: Floats, taken: Meaning, mismatch: float
) -> tuple[str, list[str]]:
    """A sign in the entries, and the other kinds that it speaks for if they make another model."""
    each = entries.sum(axis=1)
    as_totals = entries.sum() / size.sum()
    telling = _LOPSIDED / 4 if as_totals > 10 * _FEW_CONTACTS else _LOPSIDED / 2
    sign, kinds = "", []
    if _are_shares(entries) or _are_shares(entries.T):
        sign, kinds = "its entries add up as shares do", ["visits"]
    elif each.max() < _FEW_CONTACTS < (entries @ size).max():
        sign, kinds = "its entries are so small", ["pair-rates"]
    elif mismatch > max(telling, 4 * _lopsided(entries)):
        sign = "it is all but symmetric although the groups differ in size"
        kinds += ["totals"] * bool(as_totals > _FEW_CONTACTS)
        kinds += ["pair-rates"] * bool(as_totals < 10 * _FEW_CONTACTS or size.min() < 1)
    elif each.mean() > _MANY_CONTACTS and as_totals > _FEW_CONTACTS:
        sign, kinds = "its entries are so large", ["totals"]

    def shape(kind: str, side: str) -> Floats:
        contacts = contacts_of(entries, size, kind, side)
        return np.asarray(contacts / (contacts.sum() or 1))

    if taken.kind != "cases" and kinds:
        own = shape(taken.kind, taken.orientation)
        kinds = [kind for kind in kinds if np.abs(shape(kind, AT_RISK) - own).sum() > 0.02]
    return sign, kinds


def rival_readings(evidence: GroupEvidence, rivals: tuple[str, ...]) -> list[Doubt]:
    """R is the same whichever way round the matrix is, but who is infected is not."""
    mixing = evidence.mixing
    if mixing is None or not rivals or not evidence.situation.disease.caught_once:
        return []
    aim = evidence.question.aim
    if not aim.estimated:  # What is left at R = 1 is too little to compare.
        schedule = None if evidence.schedule is None else 0 * evidence.schedule
        evidence = replace(evidence, shares=0 * evidence.shares, schedule=schedule)
    own = counted_outlook(evidence)
    moves = []
    for side in rivals:
        other = counted_outlook(replace(evidence, mixing=mixing.remade(orientation=side)))
        for name in [aim.name] if aim.name in own else own:
            ours, theirs = own[name].mean, other[name].mean
            moves.append(
                (
                    abs(theirs - ours) / max(ours, 1e-9 * len(mixing.labels)),
                    side,
                    name,
                    ours,
                    theirs,
                )
            )
    move, side, name, ours, theirs = max(moves, key=lambda each: round(each[0], 9))
    if move <= _MATERIAL:
        return []
    return [
        Doubt(
            f"The matrix is not reciprocal, so it matters how it is read. With {_SIDES[side]}, the "
            f"{name}{'' if aim.estimated else ' with no doses'} would be {theirs:,.7g} and not "
            f"{ours:,.7g}. Say which is meant, with {option('orientation', side)} or, as most "
            f"studies take a survey, {option('orientation', AT_RISK)}."
        )
    ]
