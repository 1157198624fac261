"""Click commands from the table of options, and how a terminal spells a parameter."""

import shlex
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import click

from vaxnet.cli import options
from vaxnet.spelling import Given

_NAMES = {"--first-case": "first_cases", "--cost-power": "cost_curve"}
_TYPES = {"N": int, **dict.fromkeys(("R", "RATE", "COST", "SECONDS", "P"), float)}


class Usage(NamedTuple):
    """One entry of the table. `value` is empty for a switch."""

    flags: list[str]
    value: str
    help: str
    section: str

    def as_option(self, name: str) -> click.Option:
        """Every one may be repeated as far as Click knows, or it would keep the last in silence."""
        metavar = self.value.removesuffix("...")
        kind: dict[str, Any] = {"type": _TYPES.get(metavar, str), "metavar": metavar}
        kind = kind if metavar else {"is_flag": True, "default": ()}
        return click.Option([*self.flags, name], help=self.help, multiple=True, **kind)


def _usages() -> Iterator[tuple[str, Usage]]:
    for section, table in options.SECTIONS.items():
        for typed, text in table.items():
            flags = [word for word in typed.split() if word[0] == "-"]
            value = "".join(typed.split()[len(flags) :])
            flag = flags[-1].split("/")[0]
            yield _NAMES.get(flag, flag[2:].replace("-", "_")), Usage(flags, value, text, section)


USAGES = dict(_usages())


def as_flags(settings: dict[str, Given]) -> str:
    """Parameters as they are typed in a terminal. One with no flag is a column's name."""
    words = []
    for name, value in settings.items():
        flags = USAGES[name].flags[0].split("/") if name in USAGES else [name]
        words.append(flags[-1] if value is False else flags[0])
        words += [] if value is None or isinstance(value, bool) else [_typed(value)]
    return shlex.join(words)


def _typed(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"


class Command(click.Command):
    """Its callback gets the `arguments`, and of the options `names` those that were given."""

    def __init__(
        self, name: str, arguments: str, names: str, callback: Callable[..., None], help: str | None
    ) -> None:
        wanted = {*names.split(), *options.EVERYWHERE.split()}
        parameters: list[click.Parameter] = [
            click.Argument([word], required=True, nargs=-1 if word == "contacts" else 1)
            for word in arguments.split()
        ]
        parameters += [usage.as_option(key) for key, usage in USAGES.items() if key in wanted]
        super().__init__(name, callback=callback, params=parameters, help=help)

    def invoke(self, ctx: click.Context) -> Any:
        given = {}
        for name, values in ctx.params.items():
            if name == "contacts":
                given[name] = values[0] if len(values) == 1 else values
            elif isinstance(values, str) or (values and USAGES[name].value.endswith("...")):
                given[name] = values
            elif len(set(values)) > 1:
                flags = "/".join(USAGES[name].flags)
                raise click.UsageError(f"{flags} was given twice, differently. Keep one.")
            elif values:
                given[name] = values[0]
        ctx.params = {"given": given}
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[Any]] = {title: [] for title in ("Arguments", *options.SECTIONS)}
        for parameter in self.get_params(ctx):
            name = parameter.name or ""
            if parameter.required:
                sections["Arguments"].append((name.upper(), options.ARGUMENTS[name.upper()]))
            else:
                usage = USAGES.get(name, USAGES["json"])  # Click's own --help goes with that.
                sections[usage.section].append(parameter.get_help_record(ctx))
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        """In the order in which they were declared."""
        return list(self.commands)
