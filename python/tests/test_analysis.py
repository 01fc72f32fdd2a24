"""`compare`, `snr` and `optimize`."""

import json

import pytest
import quantities as pq
import spikewise
from support import pair

STIMULUS = {"rate": "3.2 Hz", "jitter": "3.2 ms"}


def test_compare_finds_the_spike_moved_down_to_the_grid():
    result = spikewise.compare(pair(), dt=["1 ms", 0.2 * pq.ms], method="exact", tolerance={"timing": "0.2 ms"})
    assert result.table["dt_ms"].tolist() == [1, 0.2]
    assert result.table["timing_bias_ms"] == pytest.approx([2 - 2.5, 2.4 - 2.5], abs=1e-12)
    assert result.table["meets_tolerances"].tolist() == [False, True]
    assert result.methods["largest_step_ms"].tolist() == [0.2]
    assert result.statistics.to_pandas().query("name == 'rate_hz.cell'")["clock"].tolist() == [100, 100]
    assert "<svg" in result.report


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"dt": 0.1}, "has no unit"),
        ({"dt": []}, "dt is empty"),
        ({"method": "rk4"}, "possible values: euler, exact"),
        ({"seeds": 0}, "--seeds"),
        ({"tolerance": {"timeing": "1 ms"}}, "timing"),
    ],
)
def test_compare_refuses_what_the_command_does(arguments, message):
    with pytest.raises(spikewise.InputError, match=message):
        spikewise.compare(pair(), **arguments)


def test_optimize_gives_the_table_of_the_paper():
    best = spikewise.optimize(**STIMULUS)
    assert (best["strategy"], round(best["tau_ms"]), round(best["window_ms"]), best["snr"] // 10) == (1, 18, 23, 8)


def test_snr_is_that_of_the_command(command):
    flags = "--rate=3.2Hz --jitter=3.2ms --tau=18ms --window=23ms --strategy=2 --afferents=50000 --patterns=2"
    shape = "--jitter-shape=laplace --plugin=spikewise_examples"
    expected = json.loads(command("snr", *flags.split(), *shape.split(), "--json").stdout)
    others = {"afferents": 50000, "patterns": 2, "jitter_shape": "laplace", "plugins": "spikewise_examples"}
    assert spikewise.snr(**STIMULUS, tau=18 * pq.ms, window="23 ms", strategy=2, **others) == expected


def test_snr_refuses_a_bare_number_and_warns_of_few_spikes():
    with pytest.raises(spikewise.InputError, match="--tau(.|\n)*has no unit"):
        spikewise.snr(**STIMULUS, tau=18, window="23 ms")
    with pytest.warns(UserWarning, match="so few spikes"):
        spikewise.snr(**STIMULUS, tau="18 ms", window="23 ms", afferents=10)
