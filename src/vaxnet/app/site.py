"""All that the server holds, and what can be done to it. It knows nothing of HTTP."""

import secrets
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from vaxnet.app.cases import Attempt, Case
from vaxnet.app.workers import CRASHED, RUNNING, Job, Workers
from vaxnet.errors import InputError
from vaxnet.front.answers import Request, field_at_fault, request_of
from vaxnet.front.labels import as_labels
from vaxnet.spelling import spelled_by

CRASH = (
    "The work stopped without an answer, perhaps for lack of memory. Your answers are kept, so try "
    "again, or with a smaller file."
)
_PREVIEWS = {"data": "reading", "outbreak": "no_action"}
_GRACE = 3.0  # Seconds for an outdated preview to end, since killing it loses a warm worker.


class Site:
    def __init__(self, folder: Path, workers: Workers, stop: Callable[[], None]) -> None:
        self.folder = folder
        self.workers = workers
        self.stop = stop
        self.cases: dict[str, Case] = {}
        self.warm_up: Job | None = None

    def warm(self) -> None:
        self.warm_up = self.workers.start("warming", self.folder)

    @property
    def warming(self) -> bool:
        return self.warm_up is not None and self.warm_up.state == RUNNING

    def new_case(self) -> str:
        name = secrets.token_hex(5)
        self.cases[name] = Case(self.folder / name)
        return name

    def preview(
        self, case: Case, step: str
    ) -> tuple[dict[str, Any], tuple[str | None, str] | None]:
        """What the answers up to this step amount to, once that is known, and any fault in them."""
        try:
            request = _request(case, step)
        except InputError as fault:
            blank = not case.answers.get(fault.parameter or "", "").strip()
            return {}, None if blank else placed(case, str(fault), fault.parameter)
        outdated, job = case.preview, self.workers.start(_PREVIEWS[step], case.inputs, request)
        case.preview = job
        if outdated and outdated.state == RUNNING:
            timer = threading.Timer(_GRACE, outdated.cancel)
            timer.daemon = True
            timer.start()
        job.ended.wait()
        return job.news, fault_of(job, case)

    def checked(self, case: Case, step: str) -> Request | None:
        """None if an answer up to this step is missing or malformed. The case then has a fault."""
        try:
            return _request(case, step)
        except InputError as fault:
            case.fault = placed(case, str(fault), fault.parameter)
            return None

    def attempt(self, case: Case, request: Request) -> None:
        """A search that is still running gives way."""
        for earlier in case.attempts:
            if "plan" not in earlier.job.news:
                earlier.job.cancel()
        folder = case.new_folder()
        job = self.workers.start("planning", case.inputs, request, folder)
        case.attempts.append(Attempt(request, dict(case.answers), folder, job))


def _request(case: Case, step: str) -> Request:
    with spelled_by(as_labels):
        return request_of(dict(case.answers), step)


def placed(case: Case, message: str, parameter: str | None) -> tuple[str | None, str]:
    return field_at_fault(message, parameter, dict(case.answers)), message


def fault_of(job: Job, case: Case) -> tuple[str | None, str] | None:
    if job.state == CRASHED:
        return None, CRASH
    return placed(case, *job.news["fault"]) if "fault" in job.news else None
