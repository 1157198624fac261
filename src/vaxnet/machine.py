"""The cores and memory that this process may use, within any container's allowance."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath


@cache
def _core_quota(root: Path) -> float:
    quotas = [math.inf]
    for folder in _control_groups(root, "cpu"):
        for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
            if len(quota := _numbers(folder, *names)) == 2:
                quotas.append(math.ceil(quota[0] / quota[1]))
    return min(quotas)


def cores(root: Path = Path("/")) -> int:
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(visible or 1, _core_quota(root)))


def memory(root: Path = Path("/")) -> int:
    """In bytes."""
    import psutil

    allowances = [int(psutil.virtual_memory().total)]
    for folder in _control_groups(root, "memory"):
        allowances += _numbers(folder, "memory.max") + _numbers(folder, "memory.limit_in_bytes")
    return min(allowances)


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's Linux control group and of all above it, in version 1 or 2.

    Inside a container the group's own folder is often mounted as the top one.
    """
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = PurePosixPath(path.lstrip("/"))
                for mount in {controllers, controller if controllers else ""}:
                    for place in (group, *group.parents):
                        yield root / "sys/fs/cgroup" / mount / place


def _numbers(folder: Path, *names: str) -> list[int]:
    """The numbers in these files; none if one is absent or says that there is no limit."""
    try:
        numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []
    return numbers if min(numbers, default=0) > 0 else []
