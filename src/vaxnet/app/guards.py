"""Who may ask, and what a page may do. The server holds patients' data."""

import base64
import hashlib
import re
import secrets

import flask

UPLOAD_LIMIT = 200_000_000  # Bytes in one request.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; frame-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """The secret is the first part of every path. A cookie would go to other ports as well.

    A browser is started with the `ticket` instead, since other users of a machine can read a
    program's arguments. That leads to the secret once, and is then spent.
    """

    def __init__(self, port: int) -> None:
        self.secret = secrets.token_urlsafe(24)
        self.ticket = secrets.token_urlsafe(24)
        self._tickets = [self.ticket]
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}

    def admit(self) -> flask.typing.ResponseReturnValue | None:
        """Another name for this host is how a foreign page would reach it."""
        headers = flask.request.headers
        host = headers.get("Host", "")
        first = flask.request.path.split("/")[1].encode()
        if host in self._hosts and headers.get("Origin") in (None, f"http://{host}"):
            if secrets.compare_digest(first, self.secret.encode()):
                return None
            if secrets.compare_digest(first, self.ticket.encode()) and self._tickets:
                self._tickets.clear()
                return flask.redirect(f"/{self.secret}/")
        refusal = "Refused. Open the whole address that vaxnet printed when it last started.\n"
        return flask.Response(refusal, 403, mimetype="text/plain")


def sealed(response: flask.Response) -> flask.Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Content-Security-Policy", _POLICY)
    return response


def policy_for_report(page: str) -> str:
    """A report stands alone, so its style is within it. Only its own script, the last, may run."""
    script = re.findall(r"<script>(.*?)</script>", page, re.S)[-1]
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return (
        f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; "
        "img-src data:; form-action 'none'; base-uri 'none'; frame-ancestors 'self'"
    )
