import inspect
import json
import os
import re
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
from helpers.command import run, run_json
from helpers.data import PLANS, ROOT, brief, thorough

import vaxnet
from vaxnet.cli.commands import app
from vaxnet.front.tasks import TASKS

pytestmark = brief

COMMAND = [sys.executable, "-m", "vaxnet"]
NETWORK = "people contacts directed weighted spectral_radius "
PLAN = NETWORK + "status method vaccinated cost lower_bound gap r_before r_after decay_rate seconds"


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        ("inspect", NETWORK),
        ("plan --r0 2.4", PLAN),
        ("plan --r0 2.4 --budget 9", PLAN + " r_lower_bound"),
        ("compare --r0 2.4", "methods lower_bound paper_bound paper_dual"),
        ("compare --r0 2.4 --budget 9", "methods lower_bound r_lower_bound"),
        ("compare --r0 2.4 --efficacy 1", "methods paper_dual"),
        ("compare --r0 0.5", "methods paper_dual"),
        ("frontier --r0 2.4 --points 4", "points"),
        ("simulate --r0 2.4 --runs 5", "times mean_field mean low high extinct events seconds"),
        ("experiment", "cases"),
    ],
)
@pytest.mark.parametrize("direction", ["--undirected", "--directed"])
def test_each_command_in_json_and_in_words(command, keys, direction):
    name, *options = command.split()
    arguments = (name, ROOT / "tests" / "plans" / "contacts.csv", direction, *options)
    assert set(keys.split()) <= run_json(*arguments).keys()
    words = run(*arguments).stdout
    assert words.startswith("Read 12 people")
    assert words == run(*arguments).stdout


def test_a_plan_in_words(ward):
    words = run("plan", ward[0], "--people", ward[1], "--r0", 2.4, "--group-by", "ROLE").stdout
    for part in (
        "very threshold",
        "--target-r 0.9",
        "Vaccinate 23 of 80",
        "proved optimal",
        "nurse  ",
    ):
        assert part in words
    assert "No vaccination is needed" in run("plan", ward[0], "--r0", 0.8).stdout


@pytest.mark.parametrize(("name", "written"), [("plan", ["plan.csv"]), ("compare", [])])
def test_an_unreachable_target_exits_3_and_only_a_plan_is_written(ward, name, written, tmp_path):
    result = run(name, ward[0], "--r0", 6, "--json", "-o", tmp_path / "plan.csv", code=3)
    assert json.loads(result.stdout)["status"] == "unreachable"
    assert "lowest reachable R is 1.2" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == written


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("plan", "--r0"),
        ("plan --r0 nan", "--r0"),
        ("plan --r0 2 --efficacy 80", "80%"),
        ("plan --r0 2 --efficacy high", "--efficacy"),
        ("plan --r0 2 --target-r 1 --budget 3", "at most one"),
        ("plan --r0 2 --method best", "auto, greedy"),
        ("plan --r0 2 --method degree --fractional", "whole doses"),
        ("plan --r0 2 --group-by role", "--people"),
        ("plan --r0 2 --weight-column hours", "'minutes'"),
        ("plan --r0 2 -o plan.txt", ".csv"),
        ("plan --r0 2 -o nowhere/plan.csv", "folder"),
        ("plan --r0 2 --people nowhere.csv", "No such file"),
        ("plan --r0 2 --threads 0", "threads"),
        ("plan --r0 2 --time-limit -1", "--time-limit"),
        ("plan --r0 2 --cost-power 0.5", "Assumption 1"),
        ("frontier --r0 2 --points 1", "--points"),
        ("simulate --r0 2 --runs 0", "--runs"),
        ("simulate --r0 2 --duration inf", "--duration"),
        ("simulate --r0 2 --initial 2", "--initial"),
        ("simulate --r0 2 --first-case nobody", "'nobody'"),
    ],
)
def test_bad_usage_is_one_message_and_exit_2(ward, options, words):
    name, *rest = options.split()
    result = run(name, ward[0], *rest, code=2)
    assert result.stdout == ""
    assert words in result.stderr
    assert result.stderr.count("\n") == 1


def test_standard_input():
    assert run_json("plan", "-", "--r0", 2, stdin="a b\na c\na d\n")["vaccinated"] == 1


def test_ids_cannot_steer_the_terminal(saved):
    words = run("plan", saved("from,to\n\x1b[2J[bold]x,b\n\x1b[2J[bold]x,c\n"), "--r0", 2).stdout
    assert "\\x1b[2J[bold]x" in words
    assert "\x1b" not in words


def test_simulate_takes_the_disease_from_a_saved_plan(ward, tmp_path):
    plan = tmp_path / "plan.json"
    run(
        "plan",
        ward[0],
        "--r0",
        2.4,
        "--efficacy",
        0.95,
        "--decay",
        0.04,
        "--unweighted",
        "-o",
        plan,
    )
    alone, told = (
        run_json("simulate", ward[0], "--plan", plan, "--runs", 9, *more)
        for more in ([], ["--r0", 2.4])
    )
    assert alone["mean_field"] == pytest.approx(told["mean_field"])
    assert alone["mean_field"][-1] < 1e-4 < 0.4 < alone["baselines"]["none"]["mean_field"][-1]


def test_help_loads_no_numerical_library():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    assert "frontier" in result.stdout
    assert not {"numpy", "polars", "numba"} & {
        line.split()[-1] for line in result.stderr.splitlines()
    }


def test_ctrl_c_ends_a_native_call_that_never_looks_for_signals():
    script = (
        "import hashlib; from vaxnet.cli import interrupts; interrupts.end_on_ctrl_c(); "
        "print(flush=True); hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        process.stdout.readline()
        child = psutil.Process(process.pid)
        before = child.cpu_times().user
        while child.cpu_times().user < before + 0.05:  # Only the native call takes so long.
            assert process.poll() is None
        process.send_signal(signal.SIGINT)
        try:
            assert process.communicate(timeout=60)[1] == b"vaxnet: interrupted.\n"
        finally:
            process.kill()
    assert process.returncode == 130


def test_ctrl_c_ends_a_long_simulation_without_a_traceback(ward, tmp_path):
    announcing = (
        "import os; from vaxnet.runtime import Stop; from vaxnet.cli.main import main; "
        "Stop.check = lambda _: os.write(1, b'.'); main()"
    )
    options = ["--r0", "9", "--duration", "1e9", "-o", tmp_path / "out.csv"]
    arguments = [sys.executable, "-c", announcing, "simulate", ward[0], *options]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.read(5) == b"....."  # The runs are under way.
        process.send_signal(signal.SIGINT)
        try:
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert errors.endswith(b"vaxnet: interrupted.\n")
    assert list(tmp_path.iterdir()) == []


@thorough
def test_an_installation_with_nowhere_to_cache_works_and_says_why_it_is_slow(ward, tmp_path):
    """A file in the place of each cache folder stops even the superuser from writing there."""
    package = shutil.copytree(
        ROOT / "src" / "vaxnet", tmp_path / "vaxnet", ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in [tmp_path, package, *filter(os.path.isdir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    blocked = str(tmp_path / "__pycache__")
    environment = {
        **os.environ,
        "PYTHONPATH": str(tmp_path),
        "HOME": blocked,
        "XDG_CACHE_HOME": blocked,
    }
    environment.pop("NUMBA_CACHE_DIR", None)
    result = subprocess.run(
        [*COMMAND, "inspect", ward[0], "--json"], env=environment, capture_output=True, text=True
    )
    assert json.loads(result.stdout)["people"] == 80
    assert result.stderr.count("Compiling") == 1


@pytest.mark.parametrize("trouble", ["os.close(2)", "output.unfinished.add(Path('/proc/version'))"])
def test_ctrl_c_ends_the_command_even_if_tidying_up_fails(trouble, tmp_path):
    """It is pressed while a workbook is written, whose temporary files hold ids."""
    script = f"""
import os, signal, sys, threading, polars, xlsxwriter
from pathlib import Path
from vaxnet.cli import interrupts
from vaxnet.io import output
interrupts.end_on_ctrl_c()
{trouble}
never = threading.Event()
xlsxwriter.Workbook.close = lambda _: (os.kill(os.getpid(), signal.SIGINT), never.wait())
output.write_table(polars.DataFrame({{"id": ["ann"]}}), sys.argv[1])
"""
    arguments = [sys.executable, "-c", script, tmp_path / "plan.xlsx"]
    done = subprocess.run(arguments, env={**os.environ, "TMPDIR": str(tmp_path)}, timeout=40)
    assert done.returncode == 130
    assert list(tmp_path.iterdir()) == []


@thorough
def test_a_notebooks_backend_does_not_stop_a_figure(ward, tmp_path):
    backend = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    arguments = ["frontier", ward[0], "--r0", "2", "--points", "2", "-o", tmp_path / "out.png"]
    subprocess.run([*COMMAND, *arguments], env=os.environ | backend, check=True)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_help_has_sections_and_arguments_are_required():
    words = run("plan", "--help-all").stdout
    marks = ["The question", "--budget", "The disease", "--r0 R", "Reading", "--sheet", "Output"]
    assert sorted(marks, key=words.index) == marks
    assert "Missing argument" in run("plan", code=2).stderr


@pytest.mark.parametrize(
    ("options", "stages"),
    [
        ("plan", "guide select bound order certify"),
        ("plan --fractional", "relax certify"),
        ("plan --budget 9", "guide select bound anneal close certify"),
        ("frontier --points 3", "guide select bound"),
    ],
)
@thorough
def test_verbose_logs_each_stage(ward, options, stages):
    arguments = (*options.split(), ward[0], "--r0", 2.4)
    logged = run(*arguments, "-v").stderr
    assert set(re.findall(r"^vaxnet: [\d.]+ s, (\w+)", logged, re.MULTILINE)) == set(stages.split())
    assert re.search(r"cost \d.*bound \d", logged, re.DOTALL)
    assert " s, " not in run(*arguments).stderr


@pytest.mark.parametrize(
    "command", ["inspect", "plan", "compare", "frontier", "simulate", "verify"]
)
def test_every_command_has_warnings(command, saved):
    clean = "".join(f"{a},{b}\n" for a in range(9) for b in range(a))
    more = {"inspect": [], "verify": [saved("1\n", "ids.txt"), "--r0", 0.9]}
    options = more.get(command, ["--r0", 2])
    assert run_json(command, saved(clean), *options)["warnings"] == []
    doubtful = saved(clean + "3,visitor\n")
    [warning] = run_json(command, doubtful, *options)["warnings"]
    assert "'visitor'" in warning
    words = run(command, doubtful, *options).stdout
    assert (words.count(warning), words.count(f"Warning: {warning}")) == (1, 1)


@pytest.mark.parametrize(
    "twice", ["--r0 1.3 --r0 2.5", "--r0 2 --directed --undirected", "--r0 2 --budget 1 --budget 2"]
)
def test_an_option_given_twice_is_not_dropped_in_silence(twice):
    assert "twice" in run("plan", PLANS / "contacts.csv", *twice.split(), code=2).stderr
    assert run_json("plan", PLANS / "contacts.csv", "--r0", 2, "--r0", 2)["r_before"] == 2


def test_every_option_reaches_a_call_or_the_session():
    own = {"json", "verbose", "output", "chances", "scheduler", "contacts", "matrix"}
    shared = (vaxnet.read_network, vaxnet.Problem, vaxnet.write_report)
    for name, command in ((name, app.commands[name]) for name in TASKS):
        calls = (getattr(vaxnet, name, vaxnet.paper.experiment), *shared)
        calls += (vaxnet.groups,) * (name in ("frontier", "compare", "simulate", "verify")) + (
            vaxnet.plan,
        ) * (name == "groups")
        known = {key for call in calls for key in inspect.signature(call).parameters}
        assert {parameter.name for parameter in command.params} <= known | own


def test_help_shows_the_common_options_and_the_rest_on_request():
    common, everything = (run("plan", flag).stdout for flag in ("--help", "--help-all"))
    assert "--target-risk" in common and "--help-all" in common and "--encoding" not in common
    assert all(option.opts[0] in everything for option in app.commands["plan"].params[1:])
