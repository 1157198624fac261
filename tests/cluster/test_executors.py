"""Ensembles and frontiers on other processes. Everything here listens on loopback alone."""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from helpers.command import run, run_json
from helpers.data import brief, thorough
from helpers.oracles import random_case

import vaxnet
from vaxnet.cluster import dask as remote
from vaxnet.cluster.tasks import run_tasks
from vaxnet.solve.settings import SETTINGS

pytestmark = brief


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


class Counted:
    """An input that counts how often a process has unpacked it."""

    arrivals = 0

    def __init__(self):
        self.ballast = bytes(100_000)

    def __setstate__(self, state):
        vars(self).update(state)
        Counted.arrivals += 1


def arrivals(shared, task):
    return os.getpid(), id(shared), Counted.arrivals


@pytest.fixture(scope="module")
def problem():
    return random_case(1, 60, r0=3).problem()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A real scheduler and two worker processes: its address, a client and the workers."""
    distributed = pytest.importorskip("distributed")
    address, folder = free_address(), tmp_path_factory.mktemp("dask")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *common]
        return subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", address.rsplit(":", 1)[1])]
    processes += [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        with distributed.Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            yield address, client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@thorough
def test_a_process_pool_gives_the_local_results_and_gets_the_input_once(problem):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert vaxnet.frontier(problem, points=12, executor=pool) == vaxnet.frontier(
            problem, points=12
        )
        assert (
            vaxnet.simulate(problem, runs=40, executor=pool)
            .to_polars()
            .equals(vaxnet.simulate(problem, runs=40).to_polars())
        )
        assert {count for *_, count in run_tasks(arrivals, Counted(), range(30), pool, None)} == {1}


def test_an_executor_with_no_folder_in_common_still_works(problem, tmp_path):
    class Elsewhere(Executor):
        def submit(self, function, work, path, *rest):
            future = Future()
            try:
                future.set_result(function(work, tmp_path / path.name, *rest))
            except Exception as fault:
                future.set_exception(fault)
            return future

    assert vaxnet.frontier(problem, points=7, executor=Elsewhere()) == vaxnet.frontier(
        problem, points=7
    )


def test_dask_gives_the_local_results_also_when_a_worker_is_killed(dask, ward, monkeypatch):
    monkeypatch.setattr(SETTINGS, "hardening_rounds", 3)  # Each round is a trip to the cluster.
    address, client, workers = dask
    aim = ["--disease", "sir", "--budget", 4, "--minimize", "infections", "--no-backtest"]
    aim += ["--delay", 3, "--doses-per-day", 2]
    ranged = ["plan", "--efficacy", "80%..95%", "--fractional", "--no-backtest"]
    for command in (
        ["frontier", "--points", 12],
        ["simulate", "--runs", 40, "--disease", "seir", "--in-order"],
        ["plan", *aim],
        ranged,
    ):
        arguments = (*command, ward[0], "--r0", 2.4)
        there, here = run_json(*arguments, "--scheduler", address), run_json(*arguments)
        assert {**there, "seconds": 0} == {**here, "seconds": 0}

    seen = run_tasks(arrivals, Counted(), range(200), client.get_executor(), None)
    assert len({(process, copy) for process, copy, _ in seen}) <= 2

    def kill(done, total):
        if done == 3:
            workers[0].send_signal(signal.SIGKILL)

    timed = {"disease": "seir", "delay": 1, "doses_per_day": 2, "in_order": True}
    problem = vaxnet.Problem(ward[0], r0=vaxnet.Range(2, 4), efficacy="60%..90%", **timed)
    options = {"plan": ["doctor-05", "doctor-03", "nurse-06"], "runs": 20_000}
    survived = vaxnet.simulate(problem, executor=client, progress=kill, **options)
    assert workers[0].wait(30) == -signal.SIGKILL
    assert survived.to_polars().equals(vaxnet.simulate(problem, **options).to_polars())


def test_a_worker_with_another_vaxnet_or_none_is_refused(dask, ward):
    address, client, _ = dask
    arguments = ("simulate", ward[0], "--r0", 2, "--runs", 2, "--scheduler", address)

    def install(release):
        import vaxnet

        vaxnet.__version__ = release

    missing = ModuleNotFoundError("No module named 'vaxnet'")  # What the probe would bring back.
    for release, words in (("0.0.1", "has vaxnet '0.0.1'"), (missing, "has no vaxnet")):
        client.run(install, release)
        try:
            assert words in run(*arguments, code=2).stderr
        finally:
            client.run(install, vaxnet.__version__)


def test_the_loss_of_the_last_worker_is_reported(dask, problem, monkeypatch):
    """This ends the cluster, so it is the last test to use it."""
    _, client, workers = dask
    monkeypatch.setattr(remote, "_WORKER_SECONDS", 1)

    def kill(done, total):
        for worker in workers:
            worker.kill()

    with pytest.raises(vaxnet.InputError, match="lost all its workers"):
        vaxnet.simulate(problem, runs=640, duration=2000, executor=client, progress=kill)


def test_a_frontiers_time_is_shared_by_the_executors_workers(problem, monkeypatch):
    limits = []

    def record(span, chain):
        limits.append(chain.time_limit)
        return [(1.0, 1.0)] * len(chain.targets), False

    monkeypatch.setattr("vaxnet.studies.frontier.solve_chain", record)
    for workers in (1, 4):
        with ThreadPoolExecutor(workers) as pool:
            vaxnet.frontier(problem, points=21, time_limit=400, threads=4, executor=pool)
    assert limits == pytest.approx([100] * 4 + [400] * 4, rel=0.1)


@thorough
def test_an_absent_scheduler_is_a_clear_error(ward, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(remote, "_CONNECT_SECONDS", 1)
    result = run("simulate", ward[0], "--r0", 2, "--scheduler", free_address(), code=2)
    assert "No Dask scheduler answers" in result.stderr
