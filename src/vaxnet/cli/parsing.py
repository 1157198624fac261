"""Click commands from annotated functions: options gathered into dataclasses, help in sections."""

import inspect
import shlex
from collections.abc import Callable
from dataclasses import is_dataclass
from types import UnionType
from typing import Any, ClassVar, NamedTuple, cast, get_args

import click

from vaxnet.spelling import Given

SECTIONS = (
    "The question",
    "The disease, the vaccine and the people",
    "Reading",
    "Output and running",
)


_FLAGS = {
    "first_cases": "--first-case",
    "output": "-o",
    "cost_curve": "--cost-power",
    "not directed": "--undirected",
    "not header": "--no-header",
    **{column: column for column in ("cost", "susceptibility", "severity", "size", "coverage")},
}


class Declared(NamedTuple):
    """What `Annotated` says of a parameter. One with no default is a positional argument."""

    metavar: str | None
    help: str
    section: str = "Arguments"
    names: tuple[str, ...] = ()


class Command(click.Command):
    """The function's parameters are `Annotated`, or are dataclasses whose fields are."""

    def __init__(self, function: Callable[..., None]) -> None:
        self.function, self.own = function, inspect.signature(function).parameters
        self.fields = {
            name: inspect.signature(cast(type, parameter.annotation)).parameters
            for name, parameter in self.own.items()
            if is_dataclass(parameter.annotation)
        }
        flat = [
            p for name, one in self.own.items() for p in self.fields.get(name, {name: one}).values()
        ]
        self.declared = {parameter.name: get_args(parameter.annotation)[1] for parameter in flat}
        parameters = list(map(_parameter, flat))
        super().__init__(function.__name__, None, self._gathered, parameters, function.__doc__)

    def _gathered(self, **given: Any) -> None:
        built = {
            name: self.own[name].annotation(**{field: given.pop(field) for field in fields})
            for name, fields in self.fields.items()
        }
        self.function(**built, **given)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[Any]] = {title: [] for title in ("Arguments", *SECTIONS)}
        for parameter in self.get_params(ctx):
            said = self.declared.get(parameter.name or "", Declared(None, "", SECTIONS[-1]))
            usual = (said.metavar, said.help)
            sections[said.section].append(
                usual if parameter.required else parameter.get_help_record(ctx)
            )
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


class Commands(click.Group):
    """In the order in which they were declared. Only one that is wanted is built."""

    functions: ClassVar[dict[str, Callable[..., None]]] = {}

    @classmethod
    def declare(cls, function: Callable[..., None]) -> None:
        cls.functions[function.__name__] = function

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.functions)

    def get_command(self, ctx: click.Context, cmd_name: str) -> Command | None:
        return Command(self.functions[cmd_name]) if cmd_name in self.functions else None


def _parameter(parameter: inspect.Parameter) -> click.Parameter:
    annotation, said = get_args(parameter.annotation)
    if parameter.default is parameter.empty:
        return click.Argument([parameter.name], metavar=said.metavar)
    kind = get_args(annotation)[0] if isinstance(annotation, UnionType) else annotation
    names = [*(said.names or [f"--{parameter.name.replace('_', '-')}"]), parameter.name]
    settings: dict[str, Any] = {"type": kind, "default": parameter.default}
    if kind is bool:
        settings = {"is_flag": True, "default": parameter.default}
    elif kind == tuple[str, ...]:
        settings = {"multiple": True}
    return click.Option(names, metavar=said.metavar, help=said.help, **settings)


def as_flags(settings: dict[str, Given]) -> str:
    """Parameters as they are typed in a terminal."""
    words = []
    for name, value in settings.items():
        flag = _FLAGS.get(f"not {name}" if value is False else name, f"--{name.replace('_', '-')}")
        words += [flag] if value is None or isinstance(value, bool) else [flag, str(value)]
    return shlex.join(words)
