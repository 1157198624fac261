"""Everything that a program can lean on, as a list of lines: names, parameters, flags and keys.

To freeze a release: python tests/released/surface.py > tests/released/surface-VERSION.txt
"""

import inspect
import json
from pathlib import Path

from click.testing import CliRunner

import vaxnet
from vaxnet.cli.commands import app

PLANS = Path(__file__).parent.parent / "plans"
ASKED = ("--r0", "2")
IMMUNE = (*ASKED, "--disease", "sir")
AIMED = (*IMMUNE, "--budget", "2", "--minimize", "infections")
CONTACTS, MATRIX, SIZES, LOG = (
    str(PLANS / name) for name in ("contacts.csv", "matrix.csv", "sizes.csv", "log.csv")
)
MEASURES = str(Path(__file__).parent / "measures.csv")
RUNS = {
    "inspect": ("inspect", CONTACTS),
    "plan": ("plan", CONTACTS, *ASKED),
    "plan, budget": ("plan", CONTACTS, *ASKED, "--budget", "2"),
    "plan, unreachable": ("plan", CONTACTS, *ASKED, "--efficacy", "0.1"),
    "plan, infections": ("plan", CONTACTS, *AIMED),
    "groups": ("groups", MATRIX, "--sizes", SIZES, *ASKED),
    "groups, infections": ("groups", MATRIX, "--sizes", SIZES, *AIMED),
    "verify": ("verify", CONTACTS, str(PLANS / "v1-whole.json")),
    "verify, harm": ("verify", CONTACTS, str(PLANS / "v2-harm.json")),
    "verify, groups": ("verify", MATRIX, str(PLANS / "v2-groups-harm.json")),
    "compare": ("compare", CONTACTS, *ASKED),
    "compare, budget": ("compare", CONTACTS, *ASKED, "--budget", "2"),
    "compare, infections": ("compare", CONTACTS, *AIMED),
    "frontier": ("frontier", CONTACTS, *ASKED, "--points", "2"),
    "frontier, infections": ("frontier", CONTACTS, *AIMED, "--points", "2"),
    "frontier, groups": ("frontier", MATRIX, "--sizes", SIZES, *AIMED, "--points", "2"),
    "simulate": ("simulate", CONTACTS, "--plan", str(PLANS / "v1-whole.json"), "--runs", "4"),
    "simulate, seir": ("simulate", CONTACTS, "--plan", str(PLANS / "v2-seir.json"), "--runs", "4"),
    "backtest": ("backtest", LOG, *ASKED),
    "backtest, sir": ("backtest", LOG, *IMMUNE),
    "experiment": ("experiment", LOG),
    "plan, risk": ("plan", CONTACTS, *IMMUNE, "--target-risk", "30%", "--outbreak-size", "3"),
    "plan, range": ("plan", CONTACTS, "--r0", "1.5..2"),
    "plan, measures": ("plan", CONTACTS, *ASKED, "--measures", MEASURES),
    "restrict": ("restrict", CONTACTS, *ASKED),
    "groups, calendar": ("groups", MATRIX, "--sizes", SIZES, *AIMED, "--doses-per-day", "1"),
    "groups, measures": ("groups", MATRIX, "--sizes", SIZES, *ASKED, "--measures", MEASURES),
    "verify, restriction": ("verify", CONTACTS, str(PLANS / "v3-restriction.json")),
}
OWN_USE = {"estimates", "later", "when", "restricts", "days", "question", "units"}


def python_names():
    for module in (vaxnet, vaxnet.paper, vaxnet.figures):
        for name in module.__all__:
            named, title = getattr(module, name), f"{module.__name__}.{name}"
            yield title
            if inspect.isfunction(named) or named is vaxnet.Problem:
                yield from _parameters(title, named)
            if inspect.isclass(named) and not issubclass(named, Exception):
                members = {*dir(named), *getattr(named, "__dataclass_fields__", ())} - OWN_USE
                yield from (f"{title}.{each}" for each in sorted(members) if each[0] != "_")


def _parameters(title, call):
    for place, parameter in enumerate(inspect.signature(call).parameters.values()):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            yield f"{title}({parameter.name}{default}) at {place}"
        elif parameter.kind == parameter.KEYWORD_ONLY:
            yield f"{title}({parameter.name}{default})"


def flags():
    for command in app.list_commands(None):
        for option in app.get_command(None, command).params:
            for flag in () if option.required else (*option.opts, *option.secondary_opts):
                yield f"vaxnet {command} {flag}"


def json_keys():
    for title, arguments in RUNS.items():
        printed = CliRunner().invoke(app, [*arguments, "--json"], catch_exceptions=False).stdout
        yield from dict.fromkeys(f"{title}: {path}" for path in _paths(json.loads(printed), ""))


def _paths(value, above):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield above + key
            yield from _paths(inner, f"{above}{key}.")
    elif isinstance(value, list):
        for inner in value:
            yield from _paths(inner, above)


def surface():
    return [*python_names(), *flags(), *json_keys()]


if __name__ == "__main__":
    print("\n".join(surface()))
