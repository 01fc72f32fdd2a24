"""Spreads the shards of a sweep over a dask cluster. This is the client's side; `_worker.py` is the other."""

from __future__ import annotations

import threading
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import InputError, RunError
from ._extras import require

if TYPE_CHECKING:
    from distributed import Client

# A worker that has just died keeps a call to all workers waiting for much longer than Ctrl-C should.
_SECONDS_TO_DISMISS = 1.0


def check(client: Client) -> None:
    """Refuses a client that cannot be waited for."""
    if not isinstance(client, require("distributed").Client):
        raise TypeError(f"`client` is a distributed.Client, not {type(client).__name__}; Client(cluster) makes one")
    if client.asynchronous or client.status != "running":
        state = "asynchronous" if client.asynchronous else client.status
        raise InputError(f"the dask client is {state}", "make a new one with Client(cluster)")


def spread(sweep: _native.OpenSweep, client: Client, shards: int | None, threads: int) -> None:
    """Has the cluster do the runs that `sweep` lacks, and hands it those of each shard as that ends."""
    order, files, parts = sweep.consign(shards)
    job, (do_shard, dismiss) = uuid.uuid4().hex, _worker_calls(_native.VERSION)
    futures = []
    try:
        with warnings.catch_warnings():
            # Scattered data would die with its worker. As a task's argument it stays with the scheduler.
            warnings.filterwarnings("ignore", "Sending large graph")
            cargo = client.submit(tuple, (order, {name: _read(path) for name, path in files}), key=f"inputs-{job}")
        futures.append(cargo)
        for index, part in enumerate(parts):
            futures.append(client.submit(do_shard, job, cargo, part, threads, key=f"spikewise-{job}-{index}"))
        for future in require("distributed").as_completed(futures[1:], loop=client.loop):
            sweep.receive(_outcomes(future))
            # Otherwise dask would compute it again when its worker dies.
            future.release()
    finally:
        farewell = threading.Thread(target=_dismiss, args=(client, futures, dismiss, job), daemon=True)
        farewell.start()
        farewell.join(_SECONDS_TO_DISMISS)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise RunError(f"cannot send {path} to the workers: {error.strerror}") from error


def _outcomes(future: Any) -> str:
    try:
        outcomes, refusal = future.result()
    except require("distributed").KilledWorker as error:
        problem = f"one shard of the sweep was on {error.allowed_failures + 1} workers that died"
        raise RunError(problem, "give the workers more memory or time, or raise `shards`") from error
    except CancelledError as error:
        raise RunError("the cluster has dropped the sweep", "check that its scheduler still runs") from error
    if refusal is not None:
        raise RunError(*refusal)
    return str(outcomes)


def _dismiss(client: Any, futures: list[Any], dismiss: Callable[[str], None], job: str) -> None:
    # If the cluster has gone there is nothing to clear up, and the sweep's own error is the one to report.
    with suppress(Exception):
        client.cancel(futures)
        client.run(dismiss, job, on_error="ignore")


def _worker_calls(version: str) -> tuple[Callable[..., Any], Callable[[str], None]]:
    """Nested functions travel as code, so they also run on a worker that has another spikewise, or none.

    They must not use this module's globals, which would travel as imports.
    """

    def do_shard(job: str, cargo: Any, shard: str, threads: int) -> Any:
        from distributed import get_worker

        worker = get_worker()
        refusal = f"worker {worker.address} cannot take part in the sweep"
        help = f"install spikewise {version} on every worker, and restart it"
        try:
            import spikewise
        except ImportError as error:
            return None, (f"{refusal}: it cannot import spikewise: {error}", help)
        if spikewise.__version__ != version:
            return None, (f"{refusal}: it has spikewise {spikewise.__version__}, not {version}", help)
        from spikewise import _worker

        try:
            return _worker.do_shard(job, cargo, worker.local_directory, shard, threads), None
        except spikewise.Error as error:
            return None, (f"{refusal}: {error.message}", error.help)

    def dismiss(job: str) -> None:
        from spikewise import _worker

        _worker.dismiss(job)

    return do_shard, dismiss
