"""How many cores this process can keep busy.

A container often sees every core of its host, but has a quota of CPU time for only a few.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def available_cores() -> int:
    """The number of cores that this process may run on and has the CPU quota for."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    quota = cpu_quota(Path("/proc/self"))
    return cores if quota is None else min(cores, math.ceil(quota))


def cpu_quota(process: Path) -> float | None:
    """The tightest quota, in cores, of a process's control groups and of the groups above them.

    `process` is its folder in /proc.
    """
    quotas = (_quota(folder) for folder in _group_folders(process))
    return min((quota for quota in quotas if quota is not None), default=None)


def _group_folders(process: Path) -> Iterator[Path]:
    groups = _groups(process)
    for version, root, mount_point in _mounts(process):
        group = groups.get(version, root)
        # A container may have its own group mounted, under another name than the process reports.
        is_inside = group.is_relative_to(root) and ".." not in group.parts
        below = group.relative_to(root) if is_inside else PurePosixPath()
        for each in (below, *below.parents):
            yield mount_point / each


def _groups(process: Path) -> dict[int, PurePosixPath]:
    """The group that can limit the process's CPU time, for each version of cgroups."""
    groups = {}
    for controllers, path in re.findall(r"^\d+:([^:]*):(.*)$", _read(process / "cgroup"), re.M):
        if not controllers:
            groups[2] = PurePosixPath(path)
        elif "cpu" in controllers.split(","):
            groups[1] = PurePosixPath(path)
    return groups


def _mounts(process: Path) -> Iterator[tuple[int, PurePosixPath, Path]]:
    """Each mount that can hold a CPU quota: its version, the group at its top, and its place."""
    pattern = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    for root, place, kind, options in re.findall(pattern, _read(process / "mountinfo"), re.M):
        if kind == "cgroup2" or "cpu" in options.split(","):
            version = 2 if kind == "cgroup2" else 1
            yield version, PurePosixPath(_unescaped(root)), Path(_unescaped(place))


def _unescaped(path: str) -> str:
    """The kernel writes a space or a backslash in a mount's path as an octal escape."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _quota(folder: Path) -> float | None:
    """With no limit, version 2 writes `max` for the time allowed, and version 1 writes -1."""
    words = _read(folder / "cpu.max").split()
    if not words:
        words = [_read(folder / "cpu.cfs_quota_us"), _read(folder / "cpu.cfs_period_us")]
    try:
        allowed, period = map(int, words)
    except ValueError:
        return None
    return allowed / period if allowed > 0 and period > 0 else None


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
