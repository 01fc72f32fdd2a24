"""Parquet tables as pandas opens them, and saves them again."""

import pandas as pd
import pytest
import spikewise
from support import FIXTURES

SCENARIO = FIXTURES / "checkpoint_format_1/scenario.toml"
TABLES = ["spikes_jumps", "potential_response", "weights_learn", "weight_history_soft"]


def replay(path):
    scenario = {"duration": "1 s", "inputs": {"a": {"model": "spike_file", "path": path}}, "record": {"spikes": "a"}}
    return spikewise.run(scenario).spikes["a"]


def test_pandas_finds_the_numbers_of_the_csv_and_their_units():
    for format in ("csv", "parquet"):
        spikewise.run(SCENARIO, out=format, format=format)
    for table in TABLES:
        frame = pd.read_parquet(f"parquet/{table}.parquet")
        text = pd.read_csv(f"csv/{table}.csv", dtype=str).map(float)
        assert len(frame) > 0 and frame[text.columns].astype(float).equals(text)
    assert frame.attrs["units"] == {"time_ms": "ms", "weight": "mV", "time_ps": "ps"}


def test_a_saved_selection_is_read_but_not_times_that_disagree():
    spikewise.run(SCENARIO, out="out", format="parquet")
    frame = pd.read_parquet("out/spikes_jumps.parquet").query("neuron < 5")
    frame.to_parquet("some.parquet", compression="zstd")
    assert replay("some.parquet").times_ps.tolist() == frame["time_ps"].tolist()
    frame.assign(time_ms=frame["time_ms"] + 5).to_parquet("shifted.parquet")
    with pytest.raises(spikewise.InputError, match=r"index 0: the column `time_ms` says .* `time_ps`"):
        replay("shifted.parquet")
