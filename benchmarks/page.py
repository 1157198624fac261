"""How long the page keeps its user waiting, once it is warm."""

import json
import subprocess
import sys
import time
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import numpy as np
from measure import duration, table, timed, times

_direct = build_opener(ProxyHandler({}))


def ask(address, **form):
    with _direct.open(address, urlencode(form).encode() if form else None) as reply:
        return reply.url, reply.read().decode()


def wait_for(address, ready):
    while not ready(json.loads(ask(address)[1])):
        time.sleep(0.05)


def waits(case, aim):
    """The seconds until the plan shows, and until its report does."""
    started = time.perf_counter()
    progress = ask(f"{case}/aim", aim=aim, next="")[0] + "/progress"
    wait_for(progress, lambda news: news["stage"] != "running False")
    planned = time.perf_counter() - started
    wait_for(progress, lambda news: news["stage"] == "done True")
    return planned, time.perf_counter() - started


def page(_):
    """The page, on the example ward"""
    row = table("Wait for", "Time", "Ratio")
    floor = timed(lambda: subprocess.run([sys.executable, "-c", "import scipy.sparse.linalg"]), 5)[
        0
    ]
    words = [sys.executable, "-m", "vaxnet", "app", "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            address = server.stdout.readline().decode().strip()
            wait_for(f"{address}warming", lambda news: not news["warming"])
            case = ask(ask(address)[0], example="ward")[0].removesuffix("/data")
            seconds = {
                label: timed(lambda step=step: ask(f"{case}/{step}/preview"), 5)[0]
                for label, step in (("The reading", "data"), ("No action", "outbreak"))
            }
            for label, aim in (("20 doses and a known case", "doses"), ("a low risk", "risk")):
                runs = [waits(case, aim) for _ in range(2)]
                seconds[f"The plan for {label}"], seconds[f"The report for {label}"] = np.mean(
                    runs, 0
                )
        finally:
            server.terminate()
    for label, each in seconds.items():
        row(label, duration(each), times(each / floor))
