import json
import shutil
import warnings
from pathlib import Path

import pytest
import spikewise
from support import EVERYTHING, FIXTURES, column, learner, pair, picoseconds, relay

KINDS = {
    None: spikewise.RunResult,
    "sweep": spikewise.SweepResult,
    "comparison": spikewise.CompareResult,
    "reproduction": spikewise.ReproduceResult,
}


@pytest.mark.parametrize("format", ["csv", "parquet"])
@pytest.mark.parametrize(
    "changes",
    [{}, {"connections.feed.delay": "1 ms", "record.spikes": "afferents"}, {"engine": {"dt": "1 ms"}, "measure": {}}],
)
@pytest.mark.filterwarnings("ignore:the delays")
def test_a_loaded_run_equals_the_run(format, changes):
    result = spikewise.run(EVERYTHING, set=changes, out="out", format=format)
    assert all([result.spikes, result.potentials, result.weights, result.weight_history])
    assert spikewise.load("out") == result
    assert spikewise.load("out") != spikewise.run(EVERYTHING, set=changes, seed=9, out="out2", format=format)


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_picoseconds_that_a_float_lacks_come_back(format):
    late = [500 * 3600 * 10**12 + offset for offset in range(0, 300_000 * 10**9 + 1, 2 * 10**9 + 1)]
    spikewise.run(relay(spikewise.Spikes(late, unit="ps"), "501 h"), out="out", format=format, report=False)
    assert spikewise.load("out").spikes["cell"].times_ps.tolist() == late


def test_a_loaded_sweep_and_comparison_equal_their_results():
    assert spikewise.sweep(learner(seeds=2), out="sweep") == spikewise.load("sweep")
    assert spikewise.compare(pair(), dt="1 ms", out="comparison") == spikewise.load("comparison")


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("*format_1/**/summary.json")), ids=lambda file: file.parts[-3:-1])
def test_every_folder_of_format_1_opens(file):
    summary = json.loads(file.read_text())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = spikewise.load(file.parent)
    assert type(result) is KINDS[summary.get("kind")] and result.summary == summary
    assert result.finished == (summary.get("status", "finished") == "finished") == (not caught)
    if isinstance(result, spikewise.RunResult):
        groups = summary["inputs"] | summary["neurons"]
        recorded = summary["scenario"]["record"]["spikes"]
        assert {name: len(spikes) for name, spikes in result.spikes.items()} == {
            name: groups[name]["spikes"] for name in recorded
        }
    else:
        assert len(result.to_pandas()) > 0


def test_the_numbers_of_format_1_are_read_exactly():
    folder = FIXTURES / "format_1/out"
    result = spikewise.load(folder)
    assert result.spikes["cell"].times_ps.tolist() == picoseconds(folder / "spikes_cell.csv")
    assert result.weights["feed"].delays_ps.tolist() == picoseconds(folder / "weights_feed.csv", "delay_ms")
    assert result.weights["feed"].values.tolist() == list(map(float, column(folder / "weights_feed.csv", "weight")))
    table = spikewise.load(FIXTURES / "sweep_format_1/out").table
    assert table["neurons.cell.v_th"].tolist() == [0.5, 1, 2, "high"]
    assert table["silent"].tolist() == [False, False, True, None]


def test_a_failed_run_loads_as_unfinished():
    with pytest.raises(spikewise.RunError):
        spikewise.run(pair(), set={"connections.loop": {"from": "cell", "to": "cell", "weight": 2}}, out="out")
    with pytest.warns(UserWarning, match="unfinished work, which failed"):
        result = spikewise.load("out")
    assert not result.finished and "unfinished" in repr(result)


def test_a_table_that_has_gone_is_left_out():
    spikewise.run(pair(), out="out")
    Path("out/weights_feed.csv").unlink()
    with pytest.warns(UserWarning, match="weights_feed.csv has gone"):
        result = spikewise.load("out")
    assert (list(result.spikes), list(result.weights)) == (["cell"], [])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"summary.json": None}, "it has no summary.json"),
        ({"summary.json": None, "UNFINISHED": ""}, "is unfinished"),
        ({"summary.json": "{"}, "summary.json is damaged"),
        ({"summary.json": "[]"}, "not from spikewise"),
        ({"summary.json": '{"program": "spikewise", "format": 2}'}, "newer format"),
        ({"summary.json": '{"program": "spikewise", "format": 1}'}, "summary.json is damaged"),
        ({"spikes_cell.csv": "neuron,time_ms\n0,1\n0,x\n"}, 'spikes_cell.csv: line 3: "x" is no value for `time_ms`'),
        ({"spikes_cell.csv": "neuron,time_ms\n0\n"}, "line: 2"),
        ({"spikes_cell.csv": "neuron;time_ms\n"}, "no column `neuron`"),
        ({"potential_cell.csv": "neuron,time_ms,v\n0,0,0\n0,1,0\n1,0,0\n1,1,0\n"}, "rows are not in the order"),
        ({"spikes_cell.csv": "neuron,time_ms\n0,2\n1,1\n"}, "rows are not in the order"),
    ],
)
def test_a_folder_that_is_not_as_it_was_written_is_refused(files, message):
    shutil.copytree(FIXTURES / "format_1/out", "out")
    for name, text in files.items():
        Path("out", name).unlink() if text is None else Path("out", name).write_text(text)
    with pytest.raises(spikewise.InputError, match=message):
        spikewise.load("out")


def test_a_tilde_is_the_home_folder(monkeypatch):
    shutil.copytree(EVERYTHING.parent, "home")
    monkeypatch.setenv("HOME", str(Path("home").absolute()))
    first = spikewise.run("~/scenario.toml", out="~/first")
    assert first.folder == Path("home/first").resolve() and spikewise.load("~/first") == first
    replay = relay(first.spikes["cell"], "2 s") | {
        "inputs": {"given": {"model": "spike_file", "path": "~/first/spikes_cell.csv"}}
    }
    assert spikewise.run(replay).summary["events"]["input_spikes"] == len(first.spikes["cell"]) > 0
    assert spikewise.resume("~/first", duration="3 s").summary["simulated_s"] == 3
    assert [path.name for path in Path().iterdir()] == ["home"]
