"""From a matrix, its sizes and a disease to a `Mixing`, with how each was taken in words."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from vaxnet.api.disease import extent
from vaxnet.api.rates import scaling
from vaxnet.api.values import Values, checked
from vaxnet.dynamics.final_size import FinalSize
from vaxnet.errors import Doubt, InputError, counted, numeric, one_of
from vaxnet.io.groups.matrix import GroupMatrix
from vaxnet.io.groups.sizes import Sizes
from vaxnet.linalg.kernel import Floats
from vaxnet.linalg.matrix import Matrix
from vaxnet.model.mixing import GROUP_VALUES, ORIENTATIONS, Mixing
from vaxnet.model.network import Graph, Network, Reading
from vaxnet.model.roster import Roster
from vaxnet.spelling import option

_LOPSIDED = 0.2  # The share of all contact that the two sides of each pair may disagree on.


def group_values(matrix: GroupMatrix, sizes: Sizes, given: dict[str, Any]) -> dict[str, Floats]:
    """A column of the sizes prevails. Its empty cells take the argument, or else the default."""
    graph = Graph(
        Matrix.from_scipy(matrix.entries, False), Roster(pl.Series(sizes.labels)), Reading()
    )
    arguments = Values(Network(graph, True, matrix.source), [])
    found = {"size": checked("size", sizes.total(sizes.size))}
    for name, default in GROUP_VALUES.items():
        found[name] = np.array(sizes.mean(name, arguments.filled(name, given.get(name), default)))
    return found


def oriented(
    entries: Floats, size: Floats, asked: str | None, totals: bool, cases: bool, notes: list[str]
) -> str:
    """In all, i has as much contact with j as j with i. That shows which way round it is.

    `cases` need not be reciprocal, so they are taken by columns, as is usual, unless their rows
    are.
    """

    def lopsided(whole: Floats) -> float:
        return float(np.abs(whole - whole.T).sum() / (2 * whole.sum() or 1))

    members = np.ones(len(size)) if totals else size
    wholes = {"rows": entries * members[:, None], "columns": entries * members}
    found = {side: lopsided(whole) for side, whole in wholes.items()}
    best = min(found, key=lambda side: round(found[side], 6))
    if cases and found["rows"] >= min(found["columns"], _LOPSIDED) / 4:
        best = "columns"
    side = best if asked is None else one_of(ORIENTATIONS, asked, "orientation")
    between = lopsided(wholes[side] * (1 - np.eye(len(size))))
    who = "a whole group does" if totals else "one member of a group does"
    notes.append(
        f"Took each {side[:-1]} as what {who}. So taken, {found[side]:.0%} of the contact is not "
        "matched the other way."
    )
    if not totals and lopsided(entries) < found[side] / 4 and found[side] > _LOPSIDED / 4:
        notes.append(
            Doubt(
                "The matrix is all but symmetric although the groups differ in size. If it holds "
                f"whole groups' contacts, give {option('totals', True)}."
            )
        )
    elif max(found[side], between * 0.4) > _LOPSIDED and (
        asked is None or found[side] > 2 * min(found.values())
    ):
        notes.append(
            Doubt(
                f"The matrix is far from reciprocal: {between:.0%} of the contact that one group "
                "has with another is not matched the other way. Check that the sizes belong to it, "
                f"and say which way round it is with {option('orientation', 'rows')} or "
                f"{option('orientation', 'columns')}."
            )
        )
    return side


def scaled(
    mixing: Mixing, r0: Any, attack_rate: Any, infection_rate: Any, notes: list[str]
) -> Mixing:
    """With the factor that turns contacts into cases. With none given, the entries are cases."""
    scaled_to, natural = scaling(r0, attack_rate, mixing.disease), _r0(mixing)
    factor, how = 1.0, "as the matrix itself gives it"
    if infection_rate is not None:
        if scaled_to is not None:
            raise InputError(
                f"Give one of {option('r0')}, {option('attack_rate')} and "
                f"{option('infection_rate')}: each sets the scale."
            )
        rate = checked("infection_rate", numeric(infection_rate, "infection_rate"))
        factor, how = rate / float(mixing.values["recovery_rate"].max()), "from the rates"
    elif scaled_to is not None and natural == 0:
        raise InputError(
            "No chain of infection in the matrix comes back to its group, so R is 0 at any "
            "scale. Check the matrix."
        )
    elif scaled_to is not None and scaled_to[0] == "r0":
        factor, how = scaled_to[1] / natural, "to which the matrix was scaled"
    elif scaled_to is not None:
        factor, how = _for_attack_rate(mixing, scaled_to[1], natural), "from the attack rate"
    notes.append(f"With nobody vaccinated R is {factor * natural:.4g}, {how}.")
    if infection_rate is None and scaled_to is None and natural > 6:
        notes.append(
            Doubt(
                f"The matrix was taken as cases from one case, which makes R {natural:.3g}. If it "
                f"holds contacts, give {option('r0')}."
            )
        )
    return replace(mixing, factor=factor)


def _r0(mixing: Mixing) -> float:
    return float(np.abs(np.linalg.eigvals(mixing.next_generation)).max())


def _for_attack_rate(mixing: Mixing, share: float, natural: float) -> float:
    from scipy.optimize import brentq

    size = mixing.values["size"]

    def excess(factor: float) -> float:
        return (
            FinalSize(replace(mixing, factor=factor)).total(0 * size, "infections")[0]
            / float(size.sum())
            - share
        )

    if excess(1e4 / natural) <= 0:
        raise InputError(
            f"An attack rate of {share:g} cannot be reached: some groups are never infected. Give "
            "a lower one."
        )
    return float(brentq(excess, 1 / natural, 1e4 / natural, xtol=1e-12 / natural))


def described(mixing: Mixing, source: str) -> list[str]:
    own = mixing.values

    lines = [
        f"From {source}: {counted(len(mixing.labels), 'group')}, of {own['size'].sum():,.10g} "
        "people in all.",
        f"A dose costs {extent(own['cost'])} and cuts infection by {extent(100 * own['efficacy'])}%"
        + (
            f", and infectiousness by {extent(100 * own['efficacy_infectiousness'])}%."
            if own["efficacy_infectiousness"].any()
            else "."
        ),
    ]
    if own["coverage"].any():
        lines.append(f"Coverage so far is {extent(100 * own['coverage'])}%.")
    if own["uptake"].min() < 1:
        lines.append(f"The highest coverage that can be reached is {extent(100 * own['uptake'])}%.")
    return lines
