from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import spikewise
from support import EVERYTHING, learner, pair, relay

V_TH = "neurons.cell.v_th"


@pytest.mark.filterwarnings("ignore:a sweep leaves")
def test_the_table_is_that_of_the_command(command):
    command("sweep", EVERYTHING, "--set=sweep.seeds=3", f"--set=sweep.vary.{V_TH}=[0.5, 0.9]", "--out=command")
    result = spikewise.sweep(EVERYTHING, set={"sweep.seeds": 3, f"sweep.vary.{V_TH}": np.array([0.5, 0.9])}, out="out")
    assert Path("out/results.csv").read_bytes() == Path("command/results.csv").read_bytes()
    for table, file in [(result.table, "results.csv"), (result.shares, "shares.csv")]:
        expected = pd.read_csv(f"command/{file}", engine="pyarrow").drop(columns="error", errors="ignore")
        pd.testing.assert_frame_equal(table.to_pandas()[expected.columns], expected, check_exact=True)
    assert result.table["error"].tolist() == [None] * 12


def test_a_sweep_needs_no_folder():
    result = spikewise.sweep(pair(record={}, sweep={"vary": {V_TH: (0.5, 1, 2)}}))
    assert result.table["rate_hz.cell"].tolist() == [200, 100, 0]
    assert "&lt;h1&gt;scenario" in result._repr_html_() and not list(Path().iterdir())


def test_arrays_can_be_varied_and_the_table_does_not_tell_where_they_lay():
    inputs = [spikewise.Spikes(np.arange(count), unit="ms") for count in (3, 5)]
    scenario = relay(inputs[0]) | {"record": {}, "sweep": {"vary": {"inputs.given": inputs}}}
    result = spikewise.sweep(scenario)
    assert result.table["rate_hz.cell"].tolist() == [3, 5]
    assert result.table == spikewise.sweep(scenario, out="out").table


def test_points_that_fail_are_rows_and_warnings():
    with pytest.warns(UserWarning) as caught:
        result = spikewise.sweep(learner(vary={V_TH: [12, "high"]}))
    assert [str(warning.message)[:15] for warning in caught] == ["1 of 2 points c", "1 of 2 runs fai"]
    assert {warning.filename for warning in caught} == {__file__}
    assert result.table["error"].tolist() == [None, f'{V_TH} = "high" is not a potential']


def test_a_sweep_of_failures_only_is_an_error():
    loop = {"from": "cell", "to": "cell", "weight": 2}
    with pytest.raises(spikewise.RunError, match="2 of 2 runs failed"):
        spikewise.sweep(pair(record={}, sweep={"seeds": 2}), set={"connections.loop": loop})


def test_what_would_have_no_effect_is_refused():
    with pytest.raises(spikewise.InputError, match="would have no effect"):
        spikewise.sweep(learner(vary={V_TH: [10, 12]}), set={V_TH: 11})
    with pytest.raises(spikewise.InputError, match="`shards`"):
        spikewise.sweep(learner(seeds=2), shards=2)
    spikewise.sweep(learner(seeds=1), out="out")
    with pytest.raises(spikewise.InputError, match="goes on as it began"):
        spikewise.resume("out", duration="3 s")


def test_resume_does_the_missing_runs():
    whole = spikewise.sweep(learner(seeds=3), out="out")
    assert spikewise.resume("out") == whole
    Path("out/runs.jsonl").write_text(Path("out/runs.jsonl").read_text().splitlines(keepends=True)[0])
    with pytest.warns(UserWarning, match="lacks some of its runs"):
        assert not spikewise.load("out").finished
    assert spikewise.resume("out").table == whole.table
