"""A user's own orders of people, each under a name of its own."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from vaxnet.errors import printable
from vaxnet.io.doses import ranking_of
from vaxnet.io.source.files import load
from vaxnet.io.tables.opening import is_frame
from vaxnet.linalg.kernel import Ints
from vaxnet.model.network import Network, graph_of


def rankings_of(
    given: Any, network: Network, taken: Collection[str], notes: list[str]
) -> dict[str, Ints]:
    """From one ranking, a list of them, or a mapping by name. A file is named after itself."""
    if given is None:
        return {}
    named = given.items() if isinstance(given, Mapping) else map(_named, _several(given, network))
    rankings: dict[str, Ints] = {}
    for wanted, source in named:
        name = base = printable(str(wanted))
        while name in (*taken, *rankings):
            name = f"{base} ({len(rankings) + 2})" if name == base else f"{name}'"
        listed = load(source, protect=True) if isinstance(source, str | os.PathLike) else source
        rankings[name] = ranking_of(listed, network, notes)
    return rankings


def _several(given: Any, network: Network) -> list[Any]:
    """A list is one ranking if it names any of the people, or if none of it could be a ranking."""
    if isinstance(given, str | os.PathLike) or is_frame(given) or not hasattr(given, "__iter__"):
        return [given]
    items = list(given)
    ids = graph_of(network).roster.labels.is_in(list(map(str, items[:1_000]))).any()
    nested = all(isinstance(item, os.PathLike) or hasattr(item, "__iter__") for item in items)
    return items if items and nested and not ids else [items]


def _named(source: Any) -> tuple[str, Any]:
    is_path = isinstance(source, str | os.PathLike) and source != "-"
    return Path(source).stem if is_path else "ranking", source
