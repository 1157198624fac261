"""Each address of the page, and what is shown there."""

import threading
import time
from typing import Any

import flask
from flask import abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue as Reply
from werkzeug.exceptions import HTTPException

from vaxnet.app.cases import Attempt, Case
from vaxnet.app.guards import UPLOAD_LIMIT, Guard, policy_for_report, sealed
from vaxnet.app.samples import EXAMPLES
from vaxnet.app.site import Site, fault_of
from vaxnet.errors import InputError, for_a_page, printable
from vaxnet.front import answers as form
from vaxnet.front.labels import DOWNLOADS, label_of
from vaxnet.front.questions import FIELDS, STEP_OF, STEPS
from vaxnet.io.roles import ROLES

TOO_LARGE = (
    f"That file is past the page's limit of {UPLOAD_LIMIT // 10**6} MB. Zip it, or use the command."
)
_SIDE_BY_SIDE = 4
_STEP = "/<name>/<any(data, outbreak, aim):step>"
_PLAN = "/<name>/plan/<int(min=1):number>"
pages = flask.Blueprint("pages", __name__, static_folder="static")


def application(site: Site, guard: Guard) -> flask.Flask:
    app = flask.Flask(__name__, static_folder=None)
    app.config.update(SITE=site, MAX_CONTENT_LENGTH=UPLOAD_LIMIT)
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True, "finalize": for_a_page}
    app.jinja_env.globals.update(steps=STEPS, label_of=label_of, site=site)
    app.before_request(guard.admit)
    app.after_request(sealed)
    app.register_error_handler(HTTPException, _lost)
    app.register_blueprint(pages, url_prefix=f"/{guard.secret}")
    return app


def _site() -> Site:
    site: Site = flask.current_app.config["SITE"]
    return site


def _lost(error: HTTPException) -> Reply:
    message = TOO_LARGE if error.code == 413 else "There is no such page here."
    return render_template("notice.html", message=message), error.code or 500


@pages.url_value_preprocessor
def _find_case(endpoint: str | None, values: dict[str, Any] | None) -> None:
    """This runs before the guard, so it refuses nothing."""
    g.name = (values or {}).pop("name", None)


@pages.url_defaults
def _same_case(endpoint: str, values: dict[str, Any]) -> None:
    if flask.current_app.url_map.is_endpoint_expecting(endpoint, "name"):
        values.setdefault("name", g.name)


def _case() -> Case:
    return _site().cases.get(g.name) or abort(404)


def _attempt(number: int) -> Attempt:
    attempts = _case().attempts
    return attempts[number - 1] if number <= len(attempts) else abort(404)


@pages.get("/")
def begin() -> Reply:
    """Each visit has a case of its own, so that two tabs do not disturb each other."""
    return redirect(url_for(".ask", name=_site().new_case(), step="data"))


@pages.get(_STEP)
def ask(step: str) -> Reply:
    case = _case()
    answers = dict(case.answers)
    values = form.applying(answers)
    fault = case.fault if case.fault and STEP_OF.get(case.fault[0] or "", step) == step else None
    others = {name: each for name, each in list(_site().cases.items()) if each.files}
    return render_template(
        "step.html", case=case, step=step, fault=fault, applying=values, examples=EXAMPLES,
        others={name: each for name, each in others.items() if each is not case},
        shown={name: form.shown_value(field, answers, values) for name, field in FIELDS.items()},
        choices_of=lambda field: form.open_choices(field, values),
        limit=UPLOAD_LIMIT, too_large=TOO_LARGE,
    )  # fmt: skip


def _take_answers(case: Case) -> None:
    """A file's field is filled only by an upload, so that no request can name a path."""
    with case.lock:
        case.fault = None
        for name in FIELDS.keys() & request.form.keys():
            if not FIELDS[name].is_file:
                case.answers[name] = request.form[name]
        for name, upload in request.files.items():
            if upload.filename and name in FIELDS and FIELDS[name].is_file:
                case.keep(name, upload.filename, upload.stream)
        case.remove(request.form.get("remove", ""))


@pages.post(_STEP)
def answer(step: str) -> Reply:
    site, case = _site(), _case()
    _take_answers(case)
    if (example := request.form.get("example")) in EXAMPLES:
        g.name = site.new_case() if case.files else g.name
        _case().take_example(example)
    if "next" not in request.form:
        changed = (name for name, upload in request.files.items() if upload.filename)
        anchor = next(changed, request.form.get("remove"))
        return redirect(
            url_for(".ask", step=step, _anchor=anchor if anchor in FIELDS else None), 303
        )
    if (asked := site.checked(case, step)) is None:
        return _to_fault(case, step)
    if later := list(STEPS)[list(STEPS).index(step) + 1 :]:
        return redirect(url_for(".ask", step=later[0]), 303)
    site.attempt(case, asked)
    return redirect(url_for(".plan", number=len(case.attempts)), 303)


def _to_fault(case: Case, otherwise: str) -> Reply:
    field = case.fault[0] if case.fault else None
    return redirect(url_for(".ask", step=STEP_OF.get(field or "", otherwise), _anchor=field), 303)


@pages.post("/<name>/answers")
def save() -> Reply:
    """Each answer as it is typed. The reply says which fields and choices now apply."""
    case = _case()
    _take_answers(case)
    return _state_of_form(case, {})


@pages.post("/<name>/roles")
def give_role() -> Reply:
    case, given = _case(), request.form
    called, roles = given.getlist("called"), given.getlist("roles")
    try:
        values = form.with_role(given["file"], called, roles, int(given["column"]), given["role"])
    except (InputError, KeyError, ValueError):
        abort(400)
    case.answers.update(values)
    return _state_of_form(case, values)


def _state_of_form(case: Case, changed: dict[str, str]) -> Reply:
    values = form.applying(dict(case.answers))
    choices = {
        name: [choice.value for choice in form.open_choices(field, values)]
        for name, field in FIELDS.items()
    }
    return {"applying": values, "choices": choices, "changed": changed}


@pages.get("/<name>/<any(data, outbreak):step>/preview")
def preview(step: str) -> Reply:
    news, fault = _site().preview(_case(), step)
    field, message = fault or (None, None)
    beside = STEP_OF.get(field or "") == step
    html = render_template(
        "preview.html", step=step, news=news, roles=ROLES, answers=_case().answers,
        message=None if beside else message, waiting=not (news or fault),
    )  # fmt: skip
    return {"html": html, "field": field if beside else None, "message": printable(message or "")}


def _stage(attempt: Attempt) -> str:
    """It changes whenever the page has something else to show."""
    return f"{attempt.job.state} {'plan' in attempt.job.news}"


@pages.get(_PLAN)
def plan(number: int) -> Reply:
    case, attempt = _case(), _attempt(number)
    stage, news = _stage(attempt), attempt.job.news
    fault = fault_of(attempt.job, case)
    if "fault" in news and "plan" not in news and attempt.answers == case.answers:
        case.fault = fault
        return _to_fault(case, "aim")
    made = [(n, each) for n, each in enumerate(case.attempts, 1) if "figures" in each.job.news]
    return render_template(
        "plan.html", case=case, step="plan", number=number, attempt=attempt, news=news, stage=stage,
        state=stage.split()[0], fault=fault, downloads=DOWNLOADS,
        beside=_side_by_side(dict(made[-_SIDE_BY_SIDE:])),
    )  # fmt: skip


def _side_by_side(attempts: dict[int, Attempt]) -> tuple[list[int], dict[str, list[str]]]:
    """The plans' numbers, and rows by their captions: the answers that differ, then the figures."""
    asked = [form.in_words(each.answers) for each in attempts.values()]
    figures = [each.job.news["figures"] for each in attempts.values()]
    rows = {}
    for part in (asked, figures):
        for caption in dict.fromkeys(caption for each in part for caption in each):
            cells = [each.get(caption, "") for each in part]
            if part is figures or len(set(cells)) > 1:
                rows[caption] = cells
    return list(attempts), rows


@pages.get(f"{_PLAN}/progress")
def progress(number: int) -> Reply:
    attempt = _attempt(number)
    job = attempt.job
    return {
        "stage": _stage(attempt),
        "doing": f"{job.news.get('doing', 'Reading')}: {time.monotonic() - job.started:.0f} s",
        "progress": job.news.get("progress"),
    }


@pages.post(f"{_PLAN}/cancel")
def cancel(number: int) -> Reply:
    _attempt(number).job.cancel()
    return redirect(url_for(".plan", number=number), 303)


@pages.get(f"{_PLAN}/report")
def report(number: int) -> Reply:
    if "figures" not in (attempt := _attempt(number)).job.news:
        abort(404)
    page = (attempt.folder / "report.html").read_text(encoding="utf-8")
    return page, {"Content-Security-Policy": policy_for_report(page)}


@pages.get(f"{_PLAN}/download/<file>")
def download(number: int, file: str) -> Reply:
    if file not in DOWNLOADS or not (path := _attempt(number).folder / file).exists():
        abort(404)
    return flask.send_file(path, as_attachment=True)


@pages.get("/warming")
def warming() -> Reply:
    return {"warming": _site().warming}


@pages.post("/stop")
def stop() -> Reply:
    threading.Timer(0.5, _site().stop).start()  # Once this reply and its style have gone out.
    message = (
        "vaxnet has stopped, and has deleted its copies of your files. You can close this tab."
    )
    return render_template("notice.html", message=message, stopped=True)
