"""Containers' allowances."""

import pytest

from vaxnet import machine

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
