"""Spikes as arrays: what a run records, and what it can take as an input."""

from __future__ import annotations

import operator
import os
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _readers, _units
from ._errors import InputError
from ._extras import require
from ._tables import Columns, Floats, Integers, Tabular, counted, frozen, milliseconds

if TYPE_CHECKING:
    import neo
    import pynwb

_MOST_NEURONS = 2**32 - 1


class Spikes(Tabular):
    """The spikes of `size` neurons or afferents, by time and then neuron.

    Spike `i` is fired by `neurons[i]` at `times[i]`, in milliseconds; `times_ps` has the exact picoseconds.
    In a scenario or in `set`, it stands for the table of an input, or for a `pattern_file`.
    """

    times_ps: Integers
    neurons: Integers
    size: int
    _end_ps: int

    def __init__(
        self, times: ArrayLike, *, neurons: ArrayLike | None = None, unit: str | None = None, size: int | None = None
    ) -> None:
        """Takes `times` in any order. Their `unit` is left out only if they carry their own, as Neo's do.

        Without `neurons` all spikes are of neuron 0. `size` is by default the largest of them plus 1.
        """
        times_ps = _units.picoseconds("times", times, unit)
        indices = np.zeros_like(times_ps) if neurons is None else _indices("neurons", neurons, len(times_ps))
        self._hold(*_ordered(times_ps, indices), _size(size, indices))

    def _hold(self, times_ps: Integers, neurons: Integers, size: int, end_ps: int = 0) -> Spikes:
        self.times_ps, self.neurons, self.size = frozen(times_ps), frozen(neurons), size
        self._end_ps = max(end_ps, int(times_ps[-1]) if len(times_ps) else 0)
        return self

    @classmethod
    def _recorded(cls, columns: Columns, size: int, end_ps: int) -> Spikes:
        return cls.__new__(cls)._hold(columns["time_ps"], columns["neuron"], size, end_ps)

    @classmethod
    def _merged(cls, name: str, trains: Iterable[ArrayLike], unit: str | None) -> Spikes:
        each = [_units.picoseconds(f"{name}[{index}]", train, unit) for index, train in enumerate(trains)]
        if not each:
            raise InputError(f"{name} is empty", "give an array of times for each afferent")
        times_ps = np.concatenate(each)
        neurons = np.repeat(np.arange(len(each), dtype=np.int64), [len(train) for train in each])
        return cls.__new__(cls)._hold(*_ordered(times_ps, neurons), len(each))

    @classmethod
    def from_trains(cls, trains: Iterable[ArrayLike], *, unit: str | None = None) -> Spikes:
        """Neuron `i` fires at the times `trains[i]`, which may come in any order."""
        return cls._merged("trains", trains, unit)

    @classmethod
    def from_neo(cls, trains: Iterable[neo.SpikeTrain] | neo.SpikeTrain | neo.Segment) -> Spikes:
        """Neuron `i` fires as train `i` does, in that train's unit. `t_start` is not subtracted."""
        return cls._merged("trains", _readers.neo_trains(trains), None)

    @classmethod
    def from_nwb(cls, file: str | os.PathLike[str] | pynwb.NWBFile) -> Spikes:
        """Neuron `i` fires as the unit in row `i` of the file's table of units does."""
        return cls._merged("spike_times", _readers.nwb_trains(file), "s")

    @classmethod
    def from_sonata(
        cls,
        path: str | os.PathLike[str],
        *,
        population: str | None = None,
        unit: str | None = None,
        size: int | None = None,
    ) -> Spikes:
        """The spikes of a `population`, which needs no name if it is the only one. Node ids are kept.

        `unit` is for a file that states none.
        """
        place, times, nodes, unit = _readers.sonata_spikes(path, population, unit)
        times_ps = _units.picoseconds(f"{place}/timestamps", times, unit)
        neurons = _indices(f"{place}/node_ids", nodes, len(times_ps))
        return cls.__new__(cls)._hold(*_ordered(times_ps, neurons), _size(size, neurons))

    @cached_property
    def times(self) -> Floats:
        """In milliseconds."""
        return milliseconds(self.times_ps)

    def to_neo(self) -> list[neo.SpikeTrain]:
        """A train for each neuron, silent ones included, with its index in the annotation `neuron`.

        Trains last from 0 to the end of the run, or to the last spike if they come from no run.
        """
        train = require("neo").SpikeTrain
        ends = np.cumsum(np.bincount(self.neurons, minlength=self.size))
        each = np.split(self.times[np.argsort(self.neurons, kind="stable")], ends[:-1])
        return [train(times, t_stop=self._end_ps / 1e9, units="ms", neuron=index) for index, times in enumerate(each)]

    def _columns(self) -> Columns:
        return {"neuron": self.neurons, "time_ps": self.times_ps}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spikes) and self.size == other.size and super().__eq__(other)

    def __len__(self) -> int:
        return len(self.times_ps)

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'spike')} of {counted(self.size, 'neuron')}>"


def _ordered(times_ps: Integers, neurons: Integers) -> tuple[Integers, Integers]:
    """By time and then neuron."""
    is_tied = times_ps[1:] == times_ps[:-1]
    if ((times_ps[1:] > times_ps[:-1]) | (is_tied & (neurons[1:] >= neurons[:-1]))).all():
        return times_ps, neurons
    order = np.lexsort((neurons, times_ps))
    return times_ps[order], neurons[order]


def _indices(name: str, values: Any, spikes: int) -> Integers:
    array = _units.vector(name, values)
    if len(array) != spikes:
        raise InputError(f"{name} has {len(array):,} entries for {spikes:,} times", "give one for each spike")
    is_index = (array >= 0) & (array < np.float64(_MOST_NEURONS))
    if array.dtype.kind == "f":
        is_index &= array == np.floor(array)
    if not is_index.all():
        at = int(is_index.argmin())
        help = f"use whole numbers from 0 to {_MOST_NEURONS - 1:,}, and check which array is which"
        raise InputError(f"{name}[{at}] = {array[at]} is not an index", help)
    return array.astype(np.int64)


def _size(size: int | None, neurons: Integers) -> int:
    least = int(neurons.max(initial=0)) + 1
    if size is not None and not least <= operator.index(size) <= _MOST_NEURONS:
        raise InputError(
            f"size = {size} is out of range: the largest index is {least - 1}",
            f"use a size from {least:,} to {_MOST_NEURONS:,}, or subtract 1 from indices that count from 1",
        )
    return least if size is None else int(size)
