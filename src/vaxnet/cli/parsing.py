"""Click commands from the table of options."""

from collections.abc import Callable
from typing import Any

import click

from vaxnet.front import options
from vaxnet.front.tasks import Task
from vaxnet.front.usages import USAGES, Usage


def _option(name: str, usage: Usage) -> click.Option:
    """Every one may be repeated as far as Click knows, or it would keep the last in silence."""
    kind: dict[str, Any] = {"type": usage.type, "metavar": usage.word}
    kind = kind if usage.value else {"is_flag": True, "default": ()}
    return click.Option([*usage.flags, name], help=usage.help, multiple=True, **kind)


def _show_all(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        ctx.meta["all"] = True
        click.echo(ctx.get_help())
        ctx.exit()


_HELP_ALL = click.Option(
    ["--help-all"], is_flag=True, is_eager=True, expose_value=False, callback=_show_all,
    help="Show the rarer options too, and exit.",
)  # fmt: skip


class Command(click.Command):
    """Its callback gets the task's arguments, and those of its options that were given."""

    def __init__(self, name: str, task: Task, callback: Callable[..., None]) -> None:
        parameters: list[click.Parameter] = [
            click.Argument([word], required=True, nargs=-1 if word == "contacts" else 1)
            for word in task.arguments.split()
        ]
        parameters += [_option(key, usage) for key, usage in USAGES.items() if key in task.options]
        super().__init__(name, callback=callback, params=parameters, help=task.work.__doc__)

    def invoke(self, ctx: click.Context) -> Any:
        given = {}
        for name, values in ctx.params.items():
            if name == "contacts":
                given[name] = values[0] if len(values) == 1 else values
            elif isinstance(values, str) or (values and USAGES[name].repeats):
                given[name] = values
            elif len(set(values)) > 1:
                flags = "/".join(USAGES[name].flags)
                raise click.UsageError(f"{flags} was given twice, differently. Keep one.")
            elif values:
                given[name] = values[0]
        ctx.params = {"given": given}
        return super().invoke(ctx)

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), _HELP_ALL]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[Any]] = {title: [] for title in ("Arguments", *options.SECTIONS)}
        for parameter in self.get_params(ctx):
            name = parameter.name or ""
            if parameter.required:
                sections["Arguments"].append((name.upper(), options.ARGUMENTS[name.upper()]))
            elif name not in USAGES or name in options.COMMON.split() or "all" in ctx.meta:
                usage = USAGES.get(name, USAGES["json"])  # The options for help go with that.
                sections[usage.section].append(parameter.get_help_record(ctx))
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        """In the order in which they were declared."""
        return list(self.commands)
