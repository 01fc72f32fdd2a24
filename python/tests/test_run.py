import html
import json
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import quantities as pq
import spikewise
from support import EVERYTHING, column, learner, listed, pair, picoseconds


def test_a_dict_gives_the_spike_and_the_potentials_of_the_closed_form():
    result = spikewise.run(pair(), set={"record.potential": [{"of": "cell", "every": "2 ms"}]})
    spikes, potentials = result.spikes["cell"], result.potentials["cell"]
    assert (spikes.times.tolist(), listed(spikes), spikes.size) == ([2.5], [(2_500_000_000, 0)], 1)
    assert (spikes.times.dtype, spikes.neurons.dtype) == (np.float64, np.int64)
    assert potentials.times.tolist() == [0, 2, 4, 6, 8]
    assert potentials.values[:, 0] == pytest.approx([0, 0.6 * math.exp(-0.1), 0, 0, 0], abs=1e-15)
    assert (result.weights["feed"].values.tolist(), result.weights["feed"].delays) == ([0.6], None)
    assert repr(spikes) == "<1 spike of 1 neuron>"
    assert (result.finished, result.folder, list(Path().iterdir())) == (True, None, [])


def test_python_and_the_command_give_the_same_spikes_weights_and_measures(command):
    summary = json.loads(command("run", "masquelier2017_mode2", "--seed=3", "--out=out", "--json").stdout)
    result = spikewise.run("masquelier2017_mode2", seed=3)
    assert len(result.spikes["detector"]) > 500
    assert result.spikes["detector"].times_ps.tolist() == picoseconds("out/spikes_detector.csv")
    weights = [float(cell) for cell in column("out/weights_feedforward.csv", "weight")]
    assert result.weights["feedforward"].values.tolist() == weights
    assert result.measures["detection"]["hit_rate"].tolist() == [summary["measures"]["detection"][0]["hit_rate"]]


def test_data_frames_are_the_files():
    result = spikewise.run(EVERYTHING, set={"record.potential.0.neurons": [0, 1]}, out="out")
    tables = {
        "spikes_cell": result.spikes["cell"],
        "potential_cell": result.potentials["cell"],
        "weights_feed": result.weights["feed"],
        "weight_history_feed": result.weight_history["feed"],
    }
    for name, table in tables.items():
        expected = pd.read_csv(f"out/{name}.csv", engine="pyarrow")
        pd.testing.assert_frame_equal(table.to_pandas(), expected, check_exact=True)
    assert result.potentials["cell"].values.shape == (4, 2)
    assert result.weight_history["feed"].values.shape == (1, 8)
    assert result.measures["snr"].to_pandas()["neuron"].tolist() == [0, 1]


def test_numpy_values_paths_tuples_and_quantities_mean_what_a_file_would():
    Path("spikes.csv").write_text("neuron,time_ms\n0,1\n")
    changes = {
        "inputs.pair": {"model": "spike_file", "path": Path("spikes.csv"), "columns": ("neuron", "time")},
        "neurons.cell.size": np.uint8(2),
        "neurons.cell.v_init": np.array([0.1, 0.2], np.float32),
        "neurons.cell.v_rest": -0.5 * pq.V,
        "neurons.cell.tau_m": 0.02 * pq.s,
        "neurons.cell.v_th": None,
        "connections.feed.weight": np.float64(0.25),
        "limits.max_rate": 2 / pq.ms,
        "record.spikes": np.array(["cell"]),
    }
    scenario = spikewise.run(pair(), set=changes, seed=np.int64(7)).summary["scenario"]
    cell = {"model": "lif", "size": 2, "tau_m": "20 ms", "v_rest": -500, "v_init": [0.1, 0.2], "t_ref": "0 s"}
    assert scenario["neurons"]["cell"] == cell
    assert scenario["inputs"]["pair"]["path"] == str(Path("spikes.csv").absolute())
    assert (scenario["connections"]["feed"]["weight"], scenario["limits"]["max_rate"]) == (0.25, "2000 Hz")
    assert (scenario["seed"], scenario["record"]["spikes"]) == (7, ["cell"])


def test_a_resolved_scenario_runs_again():
    first = spikewise.run(EVERYTHING)
    assert spikewise.run(first.summary["scenario"]).spikes == first.spikes
    assert spikewise.run(EVERYTHING, seed=4).spikes != first.spikes


def test_a_clock_is_set_like_any_key():
    assert spikewise.run(pair(), set={"engine.dt": "1 ms"}).spikes["cell"].times.tolist() == [2]


def test_a_notebook_gets_the_report_without_a_folder_and_text_stays_text():
    Path('<img src="x">.toml').write_text(EVERYTHING.read_text())
    result = spikewise.run('<img src="x">.toml')
    page = html.unescape(re.fullmatch(r'<iframe [^<]* srcdoc="([^"<>]*)"></iframe>', result._repr_html_())[1])
    assert "<svg" in page and "<h1>&lt;img" in page and "<img" not in page
    assert spikewise.run(EVERYTHING, out="out").report == Path("out/report.html").read_text()
    assert spikewise.run(EVERYTHING, report=False)._repr_html_() is None


def test_results_can_be_pickled_and_their_arrays_cannot_drift_apart():
    result = spikewise.run(EVERYTHING)
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(ValueError, match="read-only"):
        result.spikes["cell"].times[0] = 0


def test_a_table_that_was_not_recorded_says_so():
    with pytest.raises(KeyError, match="pair is not among the scenario's record.spikes, which gave: cell"):
        spikewise.run(pair()).spikes["pair"]


def test_warnings_point_at_the_callers_line():
    with pytest.warns(UserWarning, match=r"leaves \[sweep\] aside") as caught:
        spikewise.run(pair(sweep={"seeds": 2}))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_lengthened_run_equals_one_that_was_long_from_the_start(format):
    scenario = learner() | {"record": {"spikes": ["cell"], "weights": ["feed"]}}
    spikewise.run(scenario, out="out", format=format, checkpoint_every="0.5 s")
    assert Path(f"out/spikes_cell.{format}").exists()
    assert spikewise.resume("out").summary["simulated_s"] == 2
    longer, straight = spikewise.resume("out", duration=3 * pq.s), spikewise.run(scenario, set={"duration": "3 s"})
    assert straight.spikes["cell"].times[-1] > 2000
    assert (longer.spikes, longer.weights, longer.measures) == (straight.spikes, straight.weights, straight.measures)


def test_plugins_come_from_plugin_dirs(build_plugin, tmp_path):
    library = build_plugin(tmp_path / "lib")
    changes = {"plugins": ["triangular"], "inputs.afferents.jitter": {"model": "triangular", "half_width": "1 ms"}}
    assert spikewise.run(learner(), set=changes, plugin_dirs="lib").summary["plugins"][0]["path"] == str(library)
