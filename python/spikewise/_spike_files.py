"""Arrays enter a scenario as files. So they are checked, shared, sent to workers and resumed as any file is."""

import hashlib
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._spikes import Spikes

_ROW = np.dtype([("neuron", "<u4"), ("time_ps", "<i8")])
_NAME = re.compile(r"input_[0-9a-f]{16}\.npy")


class SpikeFiles:
    """The files of one call. They stay with its results in `out`, or else go with the call."""

    def __init__(self, out: Path | None, force: bool) -> None:
        self._out, self._force = out, force
        self._rows: dict[str, NDArray[Any]] = {}

    def name(self, spikes: Spikes) -> str:
        """Adds a file. Its name follows from its content, since a sweep's table may show it."""
        rows = np.empty(len(spikes), _ROW)
        rows["neuron"], rows["time_ps"] = spikes.neurons, spikes.times_ps
        name = f"input_{hashlib.sha256(rows.view(np.uint8).data).hexdigest()[:16]}.npy"
        self._rows[name] = rows
        return name

    @contextmanager
    def written(self) -> Iterator[list[Path]]:
        """Writes them, and gives their paths."""
        with ExitStack() as undo:
            paths = self._write(undo) if self._rows else []
            try:
                yield paths
            except InputError:
                # A refusal leaves the folder as it was.
                raise
            except BaseException:
                self._keep(undo)
                raise
            self._keep(undo)

    def _write(self, undo: ExitStack) -> list[Path]:
        folder = self._out or Path(undo.enter_context(tempfile.TemporaryDirectory(prefix="spikewise-")))
        try:
            for missing in reversed([part for part in (folder, *folder.parents) if not part.exists()]):
                missing.mkdir(exist_ok=True)
                undo.callback(_quietly, missing.rmdir)
            for name, rows in self._rows.items():
                if not (folder / name).exists():
                    draft = folder / f"{name}.part"
                    undo.callback(_quietly, draft.unlink)
                    with draft.open("wb") as file:
                        np.save(file, rows)
                    undo.callback(_quietly, draft.replace(folder / name).unlink)
        except OSError as error:
            help = "choose another folder with `out`" if self._out else "set TMPDIR to a folder with room"
            raise InputError(f"cannot write the input arrays to {folder}: {error.strerror or error}", help) from error
        paths = [folder / name for name in self._rows]
        self._rows.clear()
        return paths

    def _keep(self, undo: ExitStack) -> None:
        """Leaves the files with the results in `out`, and removes those of any results that have been replaced."""
        if self._out is None or not any((self._out / name).exists() for name in ("summary.json", "UNFINISHED")):
            return
        undo.pop_all()
        if self._force:
            with suppress(OSError):
                summary = (self._out / "summary.json").read_bytes()
                for file in self._out.iterdir():
                    if _NAME.fullmatch(file.name) and file.name.encode() not in summary:
                        file.unlink()


def _quietly(remove: Callable[[], None]) -> None:
    with suppress(OSError):
        remove()
