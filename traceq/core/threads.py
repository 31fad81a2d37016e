"""Running array kernels on every core. NumPy and Arrow release the interpreter's lock."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

#: Jobs in a block whose temporary arrays still fit a core's cache.
BLOCK = 1 << 16


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
    """`function` of each item, on all cores, with only a few items in memory at once."""
    rest, workers = iter(items), min(cores(), 8)
    first = list(islice(rest, 4))
    if len(first) < 4 or workers == 1:
        yield from map(function, chain(first, rest))
        return
    with ThreadPoolExecutor(workers) as pool:
        pending: deque[Future[Value]] = deque()
        for item in chain(first, rest):
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def in_parallel(function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """`function` of each item, in order."""
    return list(in_order(function, items))


def side_by_side(first: Callable[[], Item], second: Callable[[], Value]) -> tuple[Item, Value]:
    """The results of two long tasks, which run at once."""
    with ThreadPoolExecutor(1) as pool:
        later = pool.submit(second)
        return first(), later.result()


def blocks(length: int) -> list[slice]:
    """Slices that cover `length` rows, a block each."""
    return [slice(first, min(first + BLOCK, length)) for first in range(0, length, BLOCK)]
