"""A compiler cache that cannot be trusted."""

import subprocess
import sys
import time

import numpy as np
from helpers.data import thorough
from numba.core import caching

from vaxnet.linalg.kernel import kernel
from vaxnet.runtime import COMPILING, Clock


def doubled(values):
    return 2 * values[0]


def test_a_damaged_cache_is_mended_and_a_full_disk_is_no_obstacle(tmp_path, monkeypatch):
    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path))

    def hits():
        compiled = kernel(doubled)
        assert compiled(np.ones(1)) == 2
        return sum(compiled.stats.cache_hits.values())

    assert (hits(), hits()) == (0, 1)
    for pattern in ("*.nbi", "*.nbc"):
        next(tmp_path.rglob(pattern)).write_bytes(b"")
        assert (hits(), hits()) == (0, 1)

    def fail(*_):
        raise OSError("No space left on device")

    next(tmp_path.rglob("*.nbi")).unlink()
    monkeypatch.setattr(caching.IndexDataCacheFile, "save", fail)
    assert (hits(), hits()) == (0, 0)


@thorough
def test_a_kernel_is_compiled_anew_when_what_it_takes_from_another_file_changes(tmp_path):
    heading = "from vaxnet.linalg.kernel import inlined, kernel\n"
    (tmp_path / "outer.py").write_text(
        f"{heading}from inner import FACTOR, step\n"
        "@kernel\ndef total(x):\n    return FACTOR * step(x)\n"
        "print(total(1), len(total.stats.cache_hits))"
    )

    def printed(added, factor):
        inner = f"{heading}FACTOR = {factor}\n@inlined\ndef step(x):\n    return x + {added}\n"
        (tmp_path / "inner.py").write_text(inner)
        command = [sys.executable, "-B", "outer.py"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout.split()

    assert [printed(1, 1), printed(1, 1), printed(2, 5)] == [
        [b"2", b"0"], [b"2", b"1"], [b"15", b"0"],
    ]  # fmt: skip


def test_kernels_work_if_numbas_private_parts_are_gone(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba.core.caching", None)
    monkeypatch.delitem(sys.modules, "vaxnet.linalg.caching", raising=False)
    compiled = kernel(doubled)
    assert (compiled(np.ones(1)), compiled.stats.cache_path) == (2, None)


def test_compiling_counts_against_no_time_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path))
    now = [0.0]

    def slow_step(_, flags):  # Part of compiling, and the only thing that moves this test's time.
        now[0] += 100
        return flags

    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr("numba.core.dispatcher._FunctionCompiler._customize_flags", slow_step)
    monkeypatch.setattr(COMPILING, "origin", 0.0)
    clock = Clock(4)
    assert kernel(doubled)(np.ones(1)) == 2
    assert (now[0], clock.expired()) == (100, False)
    now[0] += 5
    assert clock.expired()
