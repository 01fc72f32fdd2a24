"""Scenarios whose outcome is known, and readers that owe nothing to the package."""

import csv
import os
import signal
import threading
import time
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
FIXTURES = ROOT / "tests/fixtures"
EVERYTHING = FIXTURES / "format_1/scenario.toml"


def pair(**tables):
    """Two arrivals of 0.6 that are 1.5 ms apart fire the cell at the second: 0.6 exp(-0.15) + 0.6 > 1."""
    return {
        "duration": "10 ms",
        "inputs": {"pair": {"model": "spike_list", "times": [["1 ms", "2.5 ms"]]}},
        "neurons": {"cell": {"model": "lif", "tau_m": "10 ms", "v_th": 1}},
        "connections": {"feed": {"from": "pair", "to": "cell", "weight": 0.6}},
        "record": {"spikes": ["cell"], "weights": ["feed"]},
        **tables,
    }


def relay(spikes, duration="1 s"):
    """Each neuron fires exactly when its afferent does."""
    return {
        "duration": duration,
        "inputs": {"given": spikes},
        "neurons": {"cell": {"model": "lif", "size": spikes.size, "tau_m": "10 ms", "v_th": 1}},
        "connections": {"feed": {"from": "given", "to": "cell", "connect": "one_to_one", "weight": 2}},
        "record": {"spikes": ["cell"]},
    }


def learner(duration="2 s", **sweep):
    """A small detector with STDP, whose measures differ from seed to seed."""
    afferents = {"model": "frozen_pattern", "size": 200, "rate": "10 Hz", "length": "50 ms", "period": "200 ms"}
    rule = {"model": "stdp", "a_pre": 0.01, "tau_pre": "20 ms", "depression": {"model": "homeostatic", "w_out": -0.002}}
    return {
        "duration": duration,
        "inputs": {"afferents": afferents},
        "neurons": {"cell": {"model": "lif", "tau_m": "10 ms", "v_th": 12}},
        "connections": {"feed": {"from": "afferents", "to": "cell", "weight": 0.5, "plasticity": rule}},
        "measure": {"detection": {"connection": "feed"}},
        **({"sweep": sweep} if sweep else {}),
    }


def column(path, name):
    with open(path, newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


def picoseconds(path, name="time_ms"):
    return [int(Decimal(cell).scaleb(9)) for cell in column(path, name)]


def listed(spikes):
    return list(zip(spikes.times_ps.tolist(), spikes.neurons.tolist(), strict=True))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def ctrl_c_when(condition):
    """Another thread presses Ctrl-C, which it can only do if the call in the context lets go of the GIL."""

    def press():
        wait_until(condition)
        os.kill(os.getpid(), signal.SIGINT)

    # A process that a script has started in the background ignores the signal.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Thread(target=press, daemon=True).start()
            yield
    finally:
        signal.signal(signal.SIGINT, earlier)
