"""Containers' allowances, and a compiler cache that cannot be trusted."""

import numpy as np
import pytest
from numba.core import caching

from vaxnet import machine
from vaxnet.linalg.kernel import kernel

VERSION_2 = {
    "a/memory.max": "1000000",
    "a/b/memory.max": "max",
    "a/cpu.max": "50000 100000",
    "a/b/cpu.max": "max 100000",
}
VERSION_1 = {
    "memory/memory.limit_in_bytes": "1000000",
    "cpu,cpuacct/a/b/cpu.cfs_quota_us": "100000",
    "cpu,cpuacct/a/b/cpu.cfs_period_us": "100000",
    "cpu,cpuacct/cpu.cfs_quota_us": "-1",
    "cpu,cpuacct/cpu.cfs_period_us": "100000",
}


@pytest.mark.parametrize(
    ("groups", "files"),
    [("0::/a/b\n", VERSION_2), ("4:memory:/hidden\n3:cpu,cpuacct:/a/b\n0::/\n", VERSION_1)],
)
def test_the_tightest_control_group_counts(tmp_path, groups, files):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, **named}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (machine.memory(tmp_path), machine.cores(tmp_path)) == (1_000_000, 1)
    assert machine.memory(tmp_path / "elsewhere") > 1_000_000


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
