"""Clocks, limits and tables for the benchmarks."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
PEER_LIMIT = 60
LOGS = {
    "Hospital": "detailed_list_of_contacts_Hospital.dat_.gz",
    "Primary school": "primaryschool.csv.gz",
    "High school": "High-School_data_2013.csv.gz",
    "Office": "tij_InVS13.dat",
    "Malawi": "tnet_malawi_pilot.csv.gz",
}


def real(name):
    """A file among the public networks, which the project does not ship."""
    path = Path(os.environ.get("VAXNET_NETWORKS", "")) / name
    if not path.exists():
        raise FileNotFoundError(f"needs {name} in the folder that VAXNET_NETWORKS names")
    return path


def timed(work, repeats=1):
    """The median seconds of some runs, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def product_seconds(network):
    """The floor: one SciPy product on the same matrix."""
    matrix, vector = network.to_scipy(), np.random.default_rng(0).random(network.people)
    return timed(lambda: matrix @ vector, 9)[0]


def _report(pipe, peer, arguments):
    try:
        pipe.send(peer(*arguments))
    except Exception as fault:
        pipe.send((None, f"failed: {type(fault).__name__}"))


def limited(peer, *arguments):
    """A peer's (seconds, answer) from a process of its own; at a failure, None and the reason."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_report, args=(theirs, peer, arguments))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(PEER_LIMIT) else (None, f"no answer in {PEER_LIMIT} s")
    except EOFError:
        return None, "failed: its process died"
    finally:
        process.kill()
        process.join()


# A child's peak memory starts from its parent's size, so a small process stands in between.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def command(*arguments, **environment):
    """The whole command's seconds, peak gigabytes and standard output."""
    words = [sys.executable, "-c", _METER, sys.executable, "-m", "vaxnet", *map(str, arguments)]
    done = subprocess.run(
        words, capture_output=True, text=True, check=True, env=os.environ | environment
    )
    *output, last = done.stdout.splitlines()
    seconds, peak = map(float, last.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, "\n".join(output)


def interrupted(wait, *arguments):
    """The seconds that a command takes to end, when Ctrl-C is pressed after `wait`."""
    words = [sys.executable, "-m", "vaxnet", *map(str, arguments)]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        time.sleep(wait)
        process.send_signal(signal.SIGINT)
        return timed(process.wait)[0]


def duration(seconds):
    if seconds is None:
        return "-"
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.1 else f"{seconds:.3g} s"


def times(ratio):
    return f"{ratio:,.0f}" if ratio >= 20 else f"{ratio:.1f}"


def table(*header):
    """Print a Markdown table's head, and give a function that prints a row."""

    def row(*cells):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)

    row(*header)
    print("|---" * len(header) + "|")
    return row
