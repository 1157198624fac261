"""From the answers on a form to a task and its options, just as a command would give them."""

import csv
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

from vaxnet.errors import InputError, bad, quoted
from vaxnet.front.fields import SOURCES, Choice, Field, When
from vaxnet.front.questions import FIELDS, STEP_OF, STEPS
from vaxnet.front.tasks import TASKS
from vaxnet.front.usages import USAGES, as_flags
from vaxnet.io.roles import ANOTHER, ROLES

Answers = Mapping[str, str]  # By field, as typed. A file's is its name.


class Request(NamedTuple):
    """`idle` are the parameters that were answered, and have no bearing on this aim."""

    task: str
    given: dict[str, Any]
    idle: tuple[str, ...] = ()

    def command(self, *outputs: str) -> str:
        """What to type for the same result, in a folder that holds the files."""
        words = ["vaxnet", self.task]
        for name, value in (self.given | {"output": outputs}).items():
            for each in value if isinstance(value, tuple) else (value,):
                words.append(shlex.quote(each) if name in SOURCES else as_flags({name: each}))
        return " ".join(words)


def _holds(when: When, values: Answers) -> bool:
    return any(
        all(values.get(name) in wanted.split() for name, wanted in each.items()) for each in when
    )


def open_choices(field: Field, values: Answers) -> list[Choice]:
    return [choice for choice in field.choices if _holds(choice.when, values)]


def shown_value(field: Field, answers: Answers, values: Answers) -> str:
    """What was typed, or the default. A choice that is no longer open gives way to the first."""
    value = answers.get(field.name, field.default)
    allowed = [choice.value for choice in open_choices(field, values)]
    return value if not allowed or value in allowed else allowed[0]


def applying(answers: Answers) -> dict[str, str]:
    """The value of each field that the earlier answers call for."""
    values: dict[str, str] = {}
    for field in FIELDS.values():
        if _holds(field.when, values):
            values[field.name] = shown_value(field, answers, values).strip()
    return values


def request_of(answers: Answers, last_step: str = "aim") -> Request:
    """From the answers up to a step. Any other than the last leaves the aim out."""
    steps = list(STEPS)[: list(STEPS).index(last_step) + 1]
    values = {name: value for name, value in applying(answers).items() if STEP_OF[name] in steps}
    task = "restrict" if values.get("aim") == "restrict" else "plan"
    task = "groups" if values["data"] == "matrix" else task
    given: dict[str, Any] = {}
    unused = set(USAGES) - TASKS[task].options
    for name, value in values.items():
        field = FIELDS[name]
        unused.update(*(each.idle.split() for each in field.choices if each.value == value))
        if value and (field.parameter in USAGES or name in SOURCES):
            given[field.parameter] = _typed(field, value)
        elif field.required and not value:
            raise bad(field.parameter, f"is needed. {field.help}")
    answered = {FIELDS[name].parameter for name in values if values[name] != FIELDS[name].default}
    idle = tuple(name for name in given if name in unused & answered)
    given = {name: value for name, value in given.items() if name not in unused}
    return Request(task, given, idle)


def _typed(field: Field, text: str) -> Any:
    if field.is_file:
        return text
    usage = USAGES[field.parameter]
    if not usage.value:
        return text == "yes"
    if usage.repeats:
        cells = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
        return tuple(cell.strip() for cell in cells if cell.strip())
    try:
        return usage.type(text)
    except ValueError:
        kind = "a whole number" if usage.type is int else "a number"
        raise bad(field.parameter, f"must be {kind} in plain digits, not {quoted(text)}.") from None


def field_at_fault(message: str, parameter: str | None, answers: Answers) -> str | None:
    """The field beside which a refusal belongs. One about a file begins with the file's name."""
    values = applying(answers)
    named = [name for name in values if FIELDS[name].parameter == parameter]
    files = (name for name, value in values.items() if value and FIELDS[name].is_file)
    named = named or [name for name in files if message.startswith(values[name])]
    return named[-1] if named else None


def with_role(
    file: str, called: list[str], roles: list[str], column: int, role: str
) -> dict[str, str]:
    """The answers that give a file's column this role, which any other column then loses."""
    if role not in ("", *ROLES.get(file, ())) or not 0 <= column < len(roles):
        raise InputError("That column cannot have that role. Reload the page.")
    contacts = ("to_column", ANOTHER)
    ousted = {ANOTHER: ("place_column",), "place_column": ("place_column", *contacts)}
    ousted["to_column"] = ("to_column", "place_column")
    roles = ["" if each in ousted.get(role, (role,)) else each for each in roles]
    roles[column] = role
    columns = {
        name: [title for title, each in zip(called, roles, strict=True) if each == name]
        for name in ROLES[file]
    }
    answers = {name: "+".join(titles) for name, titles in columns.items()}
    if file == "contacts":
        del answers[ANOTHER]
        answers["to_column"] = ",".join(filter(None, [answers["to_column"], *columns[ANOTHER]]))
        answers |= {name: answers[name] or "none" for name in ("time_column", "end_column")}
        answers["weight_column"] = answers["weight_column"] or "none" * (
            answers["end_column"] == "none"
        )
    return answers


def in_words(answers: Answers) -> dict[str, str]:
    """The answers that bear on the plan, by their captions."""
    request, words = request_of(answers), {}
    for name, value in applying(answers).items():
        field = FIELDS[name]
        if name in ("aim", "goal") or field.parameter in request.given:
            chosen = [choice.label for choice in field.choices if choice.value == value]
            words[field.label] = chosen[0] if chosen else value
    return words
