"""A table that holds several matrices or populations, of which the user must choose one."""

from collections.abc import Iterable

from vaxnet.errors import printable, some
from vaxnet.io.tables.table import Table
from vaxnet.spelling import option


def refuse_several(table: Table, columns: Iterable[int], ids: list[int], what: str) -> None:
    """If any of these columns tells apart rows that are alike in the `ids`.

    A column that adds nothing to another, as a country's code does to its name, is not listed.
    """
    if table.header is None or not ids or not len(table):
        return
    parts = 1.5 * len(table) / table.cells[:, ids].n_unique()
    counts = {c: table.text(c).n_unique() for c in columns if table.header[c] and c not in ids}
    cutting = [c for c, count in counts.items() if 1 < count <= parts]
    # Names come before codes, and of two that say the same only the first is kept.
    cutting.sort(key=lambda c: (-counts[c], -sum(map(str.isalpha, "".join(table.sample(c, 5))))))
    keys: list[int] = []
    for position in cutting:
        if (
            table.cells[:, [*ids, *keys]].n_unique()
            < table.cells[:, [*ids, *keys, position]].n_unique()
        ):
            keys.append(position)
    if not keys:
        return
    held = {c: table.text(c).drop_nulls().unique(maintain_order=True).to_list() for c in keys}
    choices = "; ".join(f"{table.name(c)} has {some(held[c], shown=12)}" for c in keys)
    example = " ".join(option("where", f"{table.header[c]}={held[c][0]}") for c in keys)
    raise table.error(
        f"it holds several {what}: {choices}. Choose one, as in {printable(example)}."
    )
