"""These runs would last for hours, so each test ends only if the signal is heard."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import spikewise
from support import EVERYTHING, ctrl_c_when, learner, wait_until

ENDLESS = {"duration": "600 h", "inputs.afferents.size": 100_000, "neurons.cell.v_th": None, "measure": {}}
CALLS = {"run": {}, "sweep": {"sweep.seeds": 2}, "compare": {"limits.max_steps": 1e12}}


def has_begun():
    marker = Path("out/UNFINISHED")
    return marker.exists() and marker.stat().st_size > 0


@pytest.mark.parametrize("name", CALLS)
def test_ctrl_c_raises_and_frees_the_folder(name):
    with ctrl_c_when(has_begun):
        getattr(spikewise, name)(learner(), set=ENDLESS | CALLS[name], out="out")
    assert has_begun()
    assert spikewise.run(learner(), out="out", force=True).finished


@pytest.mark.parametrize("name", CALLS)
def test_ctrl_c_raises_without_a_folder(name):
    started = time.process_time()
    with ctrl_c_when(lambda: time.process_time() > started + 0.3):
        getattr(spikewise, name)(learner(), set=ENDLESS | CALLS[name])


@pytest.mark.skipif(sys.platform != "linux", reason="it counts threads in /proc")
def test_ctrl_c_during_the_set_up_spares_earlier_results():
    earlier = spikewise.run(learner(), out="out")
    # Opening a pipe waits for a writer, as reading a huge file would wait for the disk.
    os.mkfifo("pipe.toml")
    started = time.monotonic()
    with ctrl_c_when(lambda: time.monotonic() > started + 0.2):
        spikewise.run("pipe.toml", out="out", force=True)
    threads = len(os.listdir("/proc/self/task"))
    Path("pipe.toml").write_text(EVERYTHING.read_text())
    wait_until(lambda: len(os.listdir("/proc/self/task")) < threads)
    assert spikewise.load("out") == earlier


def test_an_interrupted_run_loads_as_unfinished_and_goes_on():
    def has_passed(size):
        return lambda: Path("out/spikes_cell.csv").exists() and Path("out/spikes_cell.csv").stat().st_size > size

    with ctrl_c_when(has_passed(100)):
        spikewise.run(learner("600 h"), set={"record.spikes": ["cell"], "measure": {}}, out="out")
    with pytest.warns(UserWarning, match="unfinished"):
        first = spikewise.load("out")
    with ctrl_c_when(has_passed(Path("out/spikes_cell.csv").stat().st_size)):
        spikewise.resume("out")
    with pytest.warns(UserWarning, match="unfinished"):
        second = spikewise.load("out")
    assert first.summary["status"] == "interrupted" and not first.finished
    earlier, later = (result.spikes["cell"].times_ps.tolist() for result in (first, second))
    assert 0 < len(earlier) < len(later) and later[: len(earlier)] == earlier


def test_no_signal_handler_is_left_behind():
    script = f"""
import os, signal, spikewise
signal.signal(signal.SIGINT, signal.SIG_DFL)
spikewise.run({learner()}, out="run")
spikewise.sweep({learner(seeds=1)}, out="sweep")
spikewise.compare({learner()}, dt="1 ms", out="compare")
for number in signal.SIGINT, signal.SIGTERM:
    if os.fork() == 0:
        signal.raise_signal(number)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    printed = subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True, check=True).stdout
    assert printed.split() == [str(-signal.SIGINT), str(-signal.SIGTERM)]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    "program", [[Path(sys.executable).with_name("spikewise")], [sys.executable, "-m", "spikewise"]]
)
def test_the_command_stops_in_order_with_130(program, number):
    arguments = ["run", "masquelier2017_mode2", "--set=duration=600h", "--set=measure={}", "--out=out"]
    arguments.append("--set=record.spikes=afferents")
    table = Path("out/spikes_afferents.csv")
    with subprocess.Popen([*program, *arguments], stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: table.exists() and table.stat().st_size > 100)
            process.send_signal(number)
            _, said = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130 and "The run stopped at" in said and "Traceback" not in said


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_process_that_was_forked_during_a_run_does_not_keep_its_folder():
    child = multiprocessing.get_context("fork").Process(target=signal.pause, daemon=True)

    def has_forked():
        if has_begun():
            child.start()
        return child.pid is not None

    with ctrl_c_when(has_forked):
        spikewise.run(learner(), set=ENDLESS, out="out")
    try:
        assert spikewise.run(learner(), out="out", force=True).finished and child.is_alive()
    finally:
        child.kill()
