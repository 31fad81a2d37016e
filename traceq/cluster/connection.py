"""Reaching a Dask cluster, or starting one on this machine."""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from traceq.core import threads
from traceq.core.errors import TraceqError, printable, quoted
from traceq.core.memory import free_memory
from traceq.core.version import __version__

#: A local worker spills to disk at 60% of this.
WORKER_BYTES = 1_250_000_000
_WAIT_SECONDS = 30
_LOCAL_SETTINGS = {
    # A compressed file is read whole, so a worker may need more than its share for a while.
    "distributed.worker.memory.terminate": False,
    "distributed.worker.memory.pause": False,
    # With Dask's own setting, glibc fetches every temporary array from the kernel anew.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}


@contextmanager
def connected(cluster: Any) -> Iterator[Any]:
    """A client for "local", a scheduler's address, or the caller's own Client."""
    try:
        import distributed
    except ImportError as error:
        raise TraceqError(
            '--cluster needs Dask. In traceq\'s folder, run: pip install ".[dask]"'
        ) from error
    with ExitStack() as stack:
        if isinstance(cluster, distributed.Client):
            client = cluster
        elif cluster == "local":
            client = stack.enter_context(_local())
        else:
            client = stack.enter_context(_remote(cluster))
        _check_workers(client)
        try:
            yield client
        except distributed.KilledWorker as error:
            raise TraceqError(
                "the cluster's workers keep dying, most likely for lack of memory. Give each "
                "worker more, and split or unpack any large compressed file."
            ) from error
        except (distributed.client.FutureCancelledError, distributed.comm.CommClosedError) as error:
            raise TraceqError("lost the cluster's scheduler. Check it, and run again.") from error


@contextmanager
def _local() -> Iterator[Any]:
    import dask
    from distributed import Client, LocalCluster

    room = (free_memory() or 2 * WORKER_BYTES) * 3 // 4
    workers = max(1, min(threads.cores(), room // WORKER_BYTES))
    with (
        dask.config.set(_LOCAL_SETTINGS),
        tempfile.TemporaryDirectory(prefix="traceq-") as folder,
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=min(WORKER_BYTES, room),
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=folder,
            silence_logs=logging.CRITICAL,
        ) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


def _remote(address: object) -> Any:
    from distributed import Client

    if not isinstance(address, str) or not address.startswith(("tcp://", "tls://")):
        raise TraceqError(
            f"--cluster {quoted(address)} is not known. Give local, or a Dask scheduler's address "
            "such as tcp://HOST:8786."
        )
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise TraceqError(
            f"no Dask scheduler answers at {printable(address)} ({printable(error, 80)}). Check "
            "the address, and that `dask scheduler` runs there."
        ) from error


def _check_workers(client: Any) -> None:
    """Tasks are traceq's own functions, so each worker needs this very release."""

    # A nested function travels by value, and so also runs where traceq is missing.
    def version() -> str | None:
        from importlib import import_module, util

        return import_module("traceq").__version__ if util.find_spec("traceq") else None

    try:
        client.wait_for_workers(1, timeout=_WAIT_SECONDS)
    except TimeoutError as error:
        raise TraceqError("the cluster has no workers. Start some with `dask worker`.") from error
    for worker, found in client.run(version).items():
        if found != __version__:
            has = f"traceq {printable(found)}" if found else "no traceq"
            raise TraceqError(f"the worker {worker} has {has}. Install {__version__} there too.")
