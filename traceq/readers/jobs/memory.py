"""Refusing an input that will not fit in memory, before the kernel ends the process."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path

from traceq.core.errors import TraceqError
from traceq.readers.jobs.plan import Part

#: Bytes that measuring needs at its peak, for each time that a job has.
BYTES_PER_TIME = 32
# Fewer rows than this fit anywhere, and are too few to tell the size of the whole.
_FEWEST_ROWS = 500_000


class Budget:
    """Projects the memory that an input will need from the share of it that has been read."""

    def __init__(self) -> None:
        self._rows = self._bytes = 0
        self._free = free_memory()

    def spend(self, name: str, part: Part, read: int, total: int | None) -> None:
        """Count a part. `read` of the inputs' `total` bytes have been read."""
        self._rows += len(part.cells)
        self._bytes += len(part.cells) * BYTES_PER_TIME * len(part.times)
        self._bytes += sum(column.nbytes for column in part.cells.columns.values())
        scale = max(1, total / read) if total and read else 1
        if self._rows >= _FEWEST_ROWS and self._free and self._bytes * scale > self._free:
            about = "about" if scale > 1 else "over"
            raise TraceqError(
                f"the input needs {about} {self._bytes * scale / 1000000000.0:.2g} GB of memory, "
                f"and {self._free / 1000000000.0:.2g} GB is free.",
                "\nAdd --cluster local to `traceq analyze` to work through it in parts.",
                place=name,
            )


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
