"""Parquet tables as pandas opens them, and saves them again."""

import struct
from pathlib import Path

import pandas as pd
import pytest
import spikewise
from support import FIXTURES, pair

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


def test_a_damaged_file_is_refused_and_no_panic_shows(capfd):
    spikewise.run(pair(), out="out", format="parquet", report=False)
    table = Path("out/spikes_cell.parquet")
    whole, messages = table.read_bytes(), []
    replay = pair(inputs={"pair": {"model": "spike_file", "path": table}})
    for at, byte in enumerate(whole):
        # The lowest bit is the sign of an offset or a length.
        table.write_bytes(whole[:at] + bytes([byte ^ 1]) + whole[at + 1 :])
        for read in (lambda: spikewise.load("out"), lambda: spikewise.run(replay, report=False)):
            try:
                read()
            except spikewise.InputError as error:
                messages.append(error.message)
    assert any(message.endswith("it is damaged") for message in messages)
    assert any("bad data" in message for message in messages)
    assert capfd.readouterr().err == ""


def test_a_page_that_does_not_match_its_checksum_is_refused():
    frame = pd.DataFrame({"neuron": [0], "time_ms": [2.5]})
    frame.to_parquet("a.parquet", compression=None, write_page_checksum=True, write_statistics=False)
    Path("a.parquet").write_bytes(Path("a.parquet").read_bytes().replace(struct.pack("<d", 2.5), struct.pack("<d", 3)))
    with pytest.raises(spikewise.InputError, match="damaged.*CRC"):
        spikewise.run(pair(inputs={"pair": {"model": "spike_file", "path": "a.parquet"}}))
