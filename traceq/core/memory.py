"""How much memory this process may yet take."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path


def free_memory() -> int | None:
    """The bytes that this process may yet take: the least that any limit on it leaves."""
    limits = [_number("/proc/meminfo", r"MemAvailable:\s*(\d+)", 1024)]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    held = _number("/proc/self/status", r"VmRSS:\s*(\d+)", 1024) or 0
    for path in _control_group_limits():
        if limit := _number(path, r"^(\d+)"):
            limits.append(max(limit - held, 1))
    for name, used in (("address space", "VmSize"), ("data size", "VmData")):
        if limit := _number("/proc/self/limits", rf"Max {name} +(\d+)"):
            taken = _number("/proc/self/status", rf"{used}:\s*(\d+)", 1024) or 0
            limits.append(max(limit - taken, 1))
    return min(filter(None, limits), default=None)


def _control_group_limits() -> list[str]:
    """Where a container's limit, or a batch job's, may be written."""
    own = Path("/", _found("/proc/self/cgroup", r"(?m)^0::(.*)") or "")
    groups = [f"/sys/fs/cgroup{group}/memory.max" for group in (own, *own.parents)]
    return [*groups, "/sys/fs/cgroup/memory/memory.limit_in_bytes"]


def _number(path: str, pattern: str, unit: int = 1) -> int | None:
    digits = _found(path, pattern)
    return None if digits is None else int(digits) * unit


def _found(path: str, pattern: str) -> str | None:
    try:
        match = re.search(pattern, Path(path).read_text(errors="replace"))
    except OSError:
        return None
    return match[1] if match else None
