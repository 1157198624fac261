"""The server on loopback: whom it refuses, what it deletes, and what it survives."""

import http.client
import json
import os
import re
import signal
import socket
import subprocess
import sys
from urllib.parse import urlencode, urlsplit

import psutil
import pytest
from helpers.command import run
from helpers.data import thorough

from vaxnet.app.guards import UPLOAD_LIMIT
from vaxnet.app.site import CRASH
from vaxnet.app.workers import CRASHED, DONE

FORM = {"Content-Type": "application/x-www-form-urlencoded"}


def ask(address, body=None, **headers):
    parts = urlsplit(address)
    line = http.client.HTTPConnection(parts.hostname, parts.port, timeout=300)
    if isinstance(body, dict):
        body, headers = urlencode(body), FORM | headers
    line.request("GET" if body is None else "POST", parts.path, body, headers)
    reply = line.getresponse()
    reply.text = reply.read().decode()
    line.close()
    return reply


def new_case(address):
    return address + ask(address).headers["Location"].split("/")[2]


def upload(case, name, content, field="contacts"):
    head = f'--cut\r\nContent-Disposition: form-data; name="{field}"; filename="{name}"\r\n\r\n'
    kind = {"Content-Type": "multipart/form-data; boundary=cut"}
    return ask(f"{case}/data", f"{head}{content}\r\n--cut--\r\n".encode(), **kind)


def test_nothing_is_served_without_the_secret(served, address):
    case = new_case(address)
    secret = served.guard.secret
    for page in (address, f"{case}/data", f"{address}static/app.js", f"{address}warming"):
        assert ask(page).status in (200, 302)
        for wrong in ("", secret[:-1], secret.swapcase(), "%C3%A9"):
            reply = ask(page.replace(secret, wrong))
            assert (reply.status, secret in reply.text) == (403, False)
    assert ask(f"{case}/answers".replace(secret, "x"), {"r0": "2"}).status == 403


@pytest.mark.parametrize(
    "header",
    [
        {"Host": "other.invalid"},
        {"Host": "other.invalid:{port}"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://other.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_another_origin_or_host_name_is_refused(served, address, header):
    header = {name: value.format(port=urlsplit(address).port) for name, value in header.items()}
    case = new_case(address)
    assert ask(f"{case}/data", **header).status == 403
    assert ask(f"{case}/answers", {"r0": "7.25"}, **header).status == 403
    assert "7.25" not in ask(f"{case}/outbreak").text
    assert ask(f"{case}/answers", {"r0": "7.25"}, Origin=served.origin).status == 200
    assert "7.25" in ask(f"{case}/outbreak").text


def test_the_browsers_ticket_works_once(served):
    first, second = (ask(f"{served.origin}/{served.guard.ticket}") for _ in range(2))
    assert (first.headers["Location"], second.status) == (f"/{served.guard.secret}/", 403)


def test_it_listens_on_loopback_with_a_strict_policy(served, address):
    assert served.server.socket.getsockname()[0] == "127.0.0.1"
    for page in (f"{new_case(address)}/data", f"{address}nothing", served.origin + "/"):
        headers = ask(page).headers
        policy = headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy
        assert headers["Cache-Control"] == "no-store"


def test_a_request_cannot_name_a_path(served, address, ward):
    case = new_case(address)
    files = dict.fromkeys(("contacts", "people", "after", "output", "remove"), str(ward[0]))
    ask(f"{case}/data", files)
    held = served.site.cases[case.split("/")[-1]]
    assert held.answers == {} and ward[0].exists()
    upload(case, "../../escaped.csv", "a,b")
    upload(case, "escaped.csv", "id", "people")
    assert {path.parent for path in served.site.folder.rglob("*escaped.csv")} == {held.inputs}
    assert len(list(held.inputs.iterdir())) == 2
    ask(f"{case}/data", {"remove": "contacts"})
    assert [path.read_text() for path in held.inputs.iterdir()] == ["id"]
    assert ask(f"{case}/plan/1/download/..%2Finputs").status == 404


def test_too_large_an_upload_is_refused_before_it_is_sent(address):
    case = new_case(address)
    assert f"{UPLOAD_LIMIT // 10**6} MB" in ask(f"{case}/data").text
    assert ask(f"{case}/data", b"", **{"Content-Length": str(UPLOAD_LIMIT + 1)}).status == 413


def test_bad_input_is_told_beside_its_field_and_nothing_typed_is_lost(address):
    case = new_case(address)
    upload(case, "ward.csv", "a,b")
    typed = {"r0": "2", "aim": "doses", "budget": "<i>ten</i>", "title": 'Ward "7"', "next": ""}
    assert ask(f"{case}/aim", typed).headers["Location"].endswith("/aim#budget")
    page = ask(f"{case}/aim").text
    assert "must be a number" in re.search(r'id="budget-fault".*?</p>', page)[0]
    assert 'value="Ward &#34;7&#34;"' in page and "<i>" not in page


@thorough
def test_a_workers_crash_leaves_the_page_working(served, address):
    case = new_case(address)
    ask(f"{case}/data", {"example": "ward"})
    ask(f"{case}/aim", {"next": ""})
    job = served.site.cases[case.split("/")[-1]].attempts[0].job
    job.worker.process.kill()
    assert job.ended.wait(60) and job.state == CRASHED
    assert CRASH in ask(f"{case}/plan/1").text
    for worker in list(served.site.workers._idle):
        worker.kill()
    assert "80 people" in json.loads(ask(f"{case}/data/preview").text)["html"]


@thorough
def test_warming_up_runs_every_example(served):
    served.site.warm()
    job = served.site.warm_up
    assert job.ended.wait(600) and (job.state, job.news) == (DONE, {})


@thorough
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL, "button"])
def test_the_command_prints_its_address_and_leaves_nothing_behind(tmp_path, ending):
    words = [sys.executable, "-m", "vaxnet", "app", "--no-browser", "--port", "0"]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, text=True, env=os.environ | {"TMPDIR": str(tmp_path)}
    ) as server:
        try:
            address = server.stdout.readline()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/\n", address)
            upload(case := new_case(address.strip()), "patients.csv", "a,b")
            assert "compiling" in ask(f"{case}/data").text
            assert len(list(tmp_path.rglob("patients.csv"))) == 1
            workers = psutil.Process(server.pid).children()
            if ending == "button":
                assert "has stopped" in ask(f"{address.strip()}stop", {}).text
            else:
                server.send_signal(ending)
            assert server.stdout.read() == ""  # It ends once every worker has let go of it.
            assert server.wait(60) == (-signal.SIGKILL if ending == signal.SIGKILL else 0)
        finally:
            server.kill()
    assert len(workers) >= 2 and list(tmp_path.iterdir()) == []


def test_a_port_in_use_gets_its_remedy():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        said = run("app", "--port", taken.getsockname()[1], "--no-browser", code=2).stderr
    assert "already in use. Choose another" in said
