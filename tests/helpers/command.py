"""Running the command."""

import json

from click.testing import CliRunner

from vaxnet.cli.commands import app


def run(*arguments, code=0, stdin=None):
    """The command in this process. Any exception but a clean exit fails the test."""
    result = CliRunner().invoke(app, list(map(str, arguments)), input=stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def run_json(*arguments, code=0, stdin=None):
    return json.loads(run(*arguments, "--json", code=code, stdin=stdin).stdout)
