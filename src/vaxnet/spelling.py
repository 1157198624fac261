"""A parameter in a message, as each front spells it: `r0=` in Python, `--r0` in a terminal."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Given = str | float | bool | None
Speller = Callable[[dict[str, Given]], str]


def _in_python(settings: dict[str, Given]) -> str:
    def literal(value: Given) -> str:
        if isinstance(value, str):
            return json.dumps(value, ensure_ascii=False)
        return "" if value is None else str(value)

    return ", ".join(f"{name}={literal(value)}" for name, value in settings.items())


_speller: ContextVar[Speller] = ContextVar("speller", default=_in_python)


def option(name: str, value: Given = None) -> str:
    """A parameter by its name in Python, and any value that the user is to give it."""
    return options({name: value})


def options(settings: dict[str, Given]) -> str:
    """Several that are to be given together, ready to be typed."""
    return _speller.get()(settings)


@contextmanager
def spelled_by(speller: Speller) -> Iterator[None]:
    """A front's own spelling, for every error, warning and note that is made within."""
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)
