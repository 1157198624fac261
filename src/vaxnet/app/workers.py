"""Processes that do the work, so that a search can be stopped and a crash harms nothing else."""

import multiprocessing
import multiprocessing.connection
import os
import shutil
import signal
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

RUNNING, DONE, CANCELLED, CRASHED = "running", "done", "cancelled", "crashed"
_MOST_IDLE = 2
_SPAWN = multiprocessing.get_context("spawn")  # A fork would copy the server's threads' locks.


class Worker:
    def __init__(self, folder: Path) -> None:
        self.line, theirs = _SPAWN.Pipe()
        self.process = _SPAWN.Process(target=_work, args=(theirs, folder), daemon=True)
        self.process.start()
        theirs.close()

    def kill(self) -> None:
        self.process.kill()
        self.process.join()


class Job:
    """`news` gathers what the worker has told so far. It is whole once the job is DONE."""

    def __init__(self, worker: Worker) -> None:
        self.worker = worker
        self.state = RUNNING
        self.news: dict[str, Any] = {}
        self.started = time.monotonic()
        self.ended = threading.Event()
        self._ending = threading.Lock()

    def end(self, state: str) -> bool:
        """Whether it was still running. Then only its caller may touch its worker."""
        with self._ending:
            running = self.state == RUNNING
            self.state = state if running else self.state
            return running

    def cancel(self) -> None:
        if self.end(CANCELLED):
            self.worker.kill()


class Workers:
    """One is always kept spare, since a new one takes seconds to load the library."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._idle = [Worker(folder)]
        self._jobs: set[Job] = set()
        self._closed = False

    def start(self, name: str, folder: Path, *arguments: Any) -> Job:
        """Call a function of `jobs`, in this folder."""
        with self._lock:
            self._idle = [worker for worker in self._idle if worker.process.is_alive()]
            job = Job(self._idle.pop() if self._idle else Worker(self._folder))
            self._jobs.add(job)
            if not self._idle and not self._closed:
                self._idle.append(Worker(self._folder))
        order = (name, folder, arguments)
        threading.Thread(target=self._follow, args=(job, order), daemon=True).start()
        return job

    def _follow(self, job: Job, order: object) -> None:
        with suppress(EOFError, OSError):
            job.worker.line.send(order)
            while (news := job.worker.line.recv()) is not None:
                job.news = job.news | news
            job.end(DONE)
        job.end(CRASHED)
        with self._lock:
            self._jobs.discard(job)
            if job.state == DONE and not self._closed:
                self._idle.append(job.worker)  # The last to work is the first to be asked.
            else:
                job.worker.kill()
            while len(self._idle) > _MOST_IDLE:
                self._idle.pop(0).kill()
        job.ended.set()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for job in self._jobs:
                job.cancel()
            while self._idle:
                self._idle.pop().kill()


def _work(line: Any, folder: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server to act on.
    threading.Thread(target=_outlive_by_little, args=(folder,), daemon=True).start()
    from vaxnet.app import jobs

    with suppress(EOFError, OSError):
        while True:
            name, place, arguments = line.recv()
            os.chdir(place)  # Messages and the command then name a file as its user does.
            jobs.run(name, line.send, arguments)
            os.chdir(folder.parent)
            line.send(None)
    _outlive_by_little(folder)


def _outlive_by_little(folder: Path) -> None:
    """If the server is killed outright, the uploads are deleted from here."""
    server = multiprocessing.parent_process()
    assert server is not None
    multiprocessing.connection.wait([server.sentinel])
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)
