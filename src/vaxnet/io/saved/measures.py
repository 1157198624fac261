"""A menu and any restrictions in a saved plan. What is amiss raises ValueError."""

import math
from typing import Any

import numpy as np
import polars as pl

from vaxnet.io.saved.documents import amount_at, vector_at
from vaxnet.linalg.kernel import Ints
from vaxnet.model.menu import EFFECTS, Menu, Product
from vaxnet.model.results import plain
from vaxnet.model.units import PLACE, Closure


def menu_document(menu: Menu | None, order: Ints) -> dict[str, Any]:
    """`barred` are places in the `order`, and a stock of null cannot run out."""
    if menu is None:
        return {}
    menu = menu.part(order)
    rows = zip(menu.products, menu.allowed, strict=True)
    products = [
        plain(each._asdict()) | {"barred": np.flatnonzero(~may).tolist()} for each, may in rows
    ]
    factor = menu.cost_factor
    factors = factor.tolist() if np.ptp(factor) else factor[0].item()
    return {"menu": {"measures": products, "cost_factor": factors, "offer": menu.offer.tolist()}}


def menu_at(holder: dict[str, Any], size: int) -> Menu | None:
    if (saved := holder.get("menu")) is None:
        return None
    products = tuple(map(_product, saved["measures"]))
    allowed = np.ones((len(products), size), np.bool_)
    for may, row in zip(allowed, saved["measures"], strict=True):
        may[_whole(row, "barred", len(row["barred"]), size - 1)] = False
    factor = vector_at(saved, "cost_factor", size)
    menu = Menu(products, allowed, factor, _whole(saved, "offer", size, len(products)))
    if not (
        0 < len(set(menu.names)) == len(products) and 0 <= factor.min() <= factor.max() < math.inf
    ):
        raise ValueError("its menu is out of range")
    return menu


def _product(row: dict[str, Any]) -> Product:
    values = {name: amount_at(row, name) for name in ("cost", *EFFECTS, "delay")}
    if max(values[name] for name in EFFECTS) > 1:
        raise ValueError("an efficacy of its menu is out of range")
    return Product(
        str(row["name"]),
        **values,
        stock=math.inf if row["stock"] is None else amount_at(row, "stock"),
    )


def _whole(holder: dict[str, Any], key: str, size: int, most: int) -> Ints:
    values = vector_at(holder, key, size)
    if np.any(values.clip(0, most).round() != values):
        raise ValueError(f"its {key} is out of range")
    return values.astype(np.int64)


def closures_document(closures: tuple[Closure, ...]) -> dict[str, Any]:
    rows = [{"by": c.by, "cut": c.cut, **c.keys.to_dict(as_series=False)} for c in closures]
    return {"restrictions": rows} if rows else {}


def closure_at(holder: dict[str, Any], table: dict[str, Any]) -> Closure:
    names = [PLACE] if PLACE in table else ["from", "to"]
    keys = pl.DataFrame({name: pl.Series(table[name], dtype=pl.String) for name in names})
    cut = amount_at(holder, "cut")
    if not 0 < cut <= 1 or keys.drop_nulls().n_unique() < keys.height:
        raise ValueError("its cut is out of range, or its units are missing or repeated")
    return Closure(str(holder["by"]), cut, keys)
