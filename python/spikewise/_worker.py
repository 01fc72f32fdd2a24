"""A dask worker's side of a sweep. It unpacks the files and checks the points once, for all its shards."""

import shutil
import tempfile
import threading
import weakref
from pathlib import Path

from . import _native
from ._command import installed_folder
from ._errors import RunError

_native.set_program_folder(installed_folder())

Cargo = tuple[str, dict[str, bytes]]


class _Job:
    """One sweep on this worker. Its files go when it has been dismissed and its last shard has ended."""

    def __init__(self) -> None:
        self.worker: _native.Worker | None = None
        self._lock = threading.Lock()

    def open(self, cargo: Cargo, scratch: str) -> _native.Worker:
        order, files = cargo
        with self._lock:
            if self.worker is None:
                try:
                    folder = tempfile.mkdtemp(prefix="spikewise-", dir=Path(scratch).absolute())
                    weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
                    for name, content in files.items():
                        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                        Path(folder, name).write_bytes(content)
                except OSError as error:
                    problem = f"it cannot write the input files to {scratch}: {error.strerror}"
                    raise RunError(problem, "give the workers a `local_directory` with room") from error
                self.worker = _native.Worker(order, folder)
            return self.worker


# None marks a job that was dismissed, since a shard may start just after that.
_jobs: dict[str, _Job | None] = {}


def do_shard(name: str, cargo: Cargo, scratch: str, shard: str, threads: int) -> str:
    """The outcomes of the runs in `shard`."""
    job = _jobs.setdefault(name, _Job())
    worker = None if job is None else job.open(cargo, scratch)
    if worker is None or _jobs[name] is None:
        raise RunError("the sweep has been stopped")
    return worker.run(shard, threads)


def dismiss(name: str) -> None:
    """Stops the shards of a job, and lets go of its files."""
    job, _jobs[name] = _jobs.get(name), None
    if job is not None and job.worker is not None:
        job.worker.stop()
