from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
import quantities as pq
import spikewise
from spikewise import Spikes
from support import learner, listed, relay


def test_arrays_drive_a_network_to_the_picosecond():
    random = np.random.default_rng(1)
    times, neurons = np.sort(random.uniform(0, 100, 20_000)), random.integers(50, size=20_000)
    expected = [int(Decimal(repr(time)).scaleb(12) + Decimal("0.5")) for time in times.tolist()]
    spikes = Spikes(times, neurons=neurons, unit="s")
    assert listed(spikewise.run(relay(spikes, "100 s")).spikes["cell"]) == list(zip(expected, neurons, strict=True))
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("times", "unit", "expected"),
    [
        ([0.1, 0.3], "ms", [100_000_000, 300_000_000]),
        (np.array([0.1], np.float32), "s", [100_000_000_000]),
        (np.array([0.1], ">f8"), "s", [100_000_000_000]),
        (np.array([2**60 + 1], np.uint64), "ps", [2**60 + 1]),
        (np.arange(6, dtype=np.int16)[::2], "us", [0, 2_000_000, 4_000_000]),
        (range(2), "h", [0, 3600 * 10**12]),
        ([0.3] * pq.ms, None, [300_000_000]),
        ([0.5] * pq.day, None, [43_200 * 10**12]),
        ([], "s", []),
    ],
)
def test_every_kind_of_array_gives_its_picoseconds(times, unit, expected):
    assert Spikes(times, unit=unit).times_ps.tolist() == expected


@pytest.mark.parametrize(
    ("times", "arguments", "message"),
    [
        ([1, 2], {"unit": None}, "nothing states the unit of times"),
        ([1, 2], {"unit": "sec"}, "`sec` is not a unit of time"),
        ([1, 2] * pq.s, {}, "times carries the unit s"),
        ([1, 2] * pq.mV, {"unit": None}, "times is in mV"),
        ([1 * pq.s, 2 * pq.s], {}, "unit would be lost"),
        ([1, np.nan], {}, r"times\[1\] = NaN ms is not finite"),
        ([-0.5, 1], {}, r"times\[0\] = -0.5 ms is negative"),
        (np.array([2**64 - 1], np.uint64), {"unit": "ps"}, "beyond the limit of 600 h"),
        ([[1, 2], [3, 4]], {}, r"shape \(2, 2\)"),
        ([[1, 2], [3]], {}, "from_trains"),
        (["1 ms"], {}, "has the type"),
        (np.ma.array([1, 2], mask=[0, 1]), {}, "masked"),
        ([1, 2], {"neurons": [0]}, "neurons has 1 entries for 2 times"),
        ([1, 2], {"neurons": [0, -1]}, r"neurons\[1\] = -1 is not an index"),
        ([1, 2], {"neurons": [0.5, 1]}, r"neurons\[0\] = 0.5 is not an index"),
        ([1, 2], {"neurons": [0, np.nan]}, r"neurons\[1\] = nan is not an index"),
        ([1, 2], {"neurons": [0, 2**32]}, r"neurons\[1\] = 4294967296 is not an index"),
        ([1, 2], {"neurons": [0, 3], "size": 3}, "size = 3 is out of range: the largest index is 3"),
    ],
)
def test_bad_arrays_are_refused_with_the_place_and_the_value(times, arguments, message):
    with pytest.raises(spikewise.InputError, match=message):
        Spikes(times, **{"unit": "ms", **arguments})


def test_the_callers_arrays_stay_their_own():
    times, neurons = np.array([1, 2]), np.array([0, 1])
    spikes = Spikes(times, neurons=neurons, unit="ps")
    times[0] = neurons[0] = 9
    assert listed(spikes) == [(1, 0), (2, 1)]


def test_trains_merge_and_keep_their_silent_neurons():
    spikes = Spikes.from_trains([[3, 1], np.array([1.0]), []], unit="ps")
    assert (listed(spikes), spikes.size) == ([(1, 0), (1, 1), (3, 0)], 3)
    with pytest.raises(spikewise.InputError, match=r"trains\[1\]\[0\] = -1 ms is negative"):
        Spikes.from_trains([[1], [-1]], unit="ms")


def test_no_spikes_are_an_input_too():
    result = spikewise.run(relay(Spikes([], unit="ms", size=3)))
    assert (len(result.spikes["cell"]), result.summary["inputs"]["given"]["size"]) == (0, 3)


def test_recorded_spikes_are_the_input_of_another_run():
    first = spikewise.run(learner(), set={"record.spikes": ["afferents", "cell"]})
    again = spikewise.run(
        learner(), set={"inputs.afferents": first.spikes["afferents"], "measure": {}, "record.spikes": ["cell"]}
    )
    assert len(first.spikes["cell"]) > 0 and again.spikes["cell"] == first.spikes["cell"]


def test_spikes_serve_as_a_pattern():
    table = {"model": "frozen_pattern", "size": 2, "rate": "0 Hz", "length": "10 ms", "period": "500 ms"}
    pattern = Spikes([1, 4], neurons=[1, 0], unit="ms")
    result = spikewise.run(relay(pattern), set={"inputs.given": table | {"pattern_file": pattern}})
    assert result.spikes["cell"].times.tolist() == [491, 494, 991, 994]


def test_an_input_may_be_named_like_a_key_for_a_file():
    result = spikewise.run({"duration": "1 s", "inputs": {"path": Spikes([1, 2], unit="ms")}})
    assert result.summary["inputs"]["path"]["spikes"] == 2


def test_a_folder_keeps_its_arrays_so_that_the_command_can_go_on(command):
    spikewise.run(relay(Spikes([500, 1500], unit="ms")), out="out")
    command("resume", "out", "--set", "duration=2s")
    assert spikewise.load("out").spikes["cell"].times.tolist() == [500, 1500]


def test_a_refusal_leaves_no_array_behind_and_force_removes_the_earlier_one():
    one, other = Spikes([1], unit="ms"), Spikes([2], unit="ms")
    with pytest.raises(spikewise.InputError):
        spikewise.run(relay(one, "1 Hz"), out="new/out")
    assert not list(Path().iterdir())

    spikewise.run(relay(one), out="out")
    earlier = set(Path("out").iterdir())
    with pytest.raises(spikewise.InputError, match="already holds results"):
        spikewise.run(relay(other), out="out")
    assert set(Path("out").iterdir()) == earlier
    spikewise.run(relay(other), out="out", force=True)
    assert [np.load(file)["time_ps"].tolist() for file in Path("out").glob("*.npy")] == [[2_000_000_000]]


@pytest.mark.parametrize(("times", "neurons"), [([3, 1, 1], [0, 2, 1]), ([1, 1, 3], [2, 1, 0]), ([1, 1, 3], [1, 2, 0])])
def test_spikes_may_come_in_any_order(times, neurons):
    spikes = Spikes(times, neurons=neurons, unit="ps")
    assert listed(spikes) == listed(spikewise.run(relay(spikes)).spikes["cell"]) == [(1, 1), (1, 2), (3, 0)]
