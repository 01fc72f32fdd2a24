#!/usr/bin/env python3
"""Reading spike files against pandas, and the memory of reading and recording. Needs Linux and 3 GB of disk."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import environment
import harness

ROUNDS = 3
RATE_HZ = 1_000_000
TIMED_SPIKES = 20_000_000
SCENARIO = """
duration = "1 s"
inputs.spikes = { model = "poisson", size = 10_000, rate = "100 Hz" }
neurons.cell = { model = "lif", tau_m = "10 ms" }
connections.feed = { from = "spikes", to = "cell", weight = 1 }
"""
# Each turns the table `frame` into the file `path`, and comes with the options that read it.
LAYOUTS = {
    "full floats in s, from pandas": ("frame.assign(time_ms=frame.time_ms / 999.9).to_csv(path, index=False, "
                                      "header=['neuron', 'time_s'])", ""),
    "with an index column": ("frame.round(4).to_csv(path)", ""),
    "semicolons, decimal commas, CRLF": ("frame.round(3).to_csv(path, index=False, sep=';', decimal=',', "
                                         "lineterminator='\\r\\n')", "sep=';', decimal=','"),
    "numpy.savetxt": ("numpy.savetxt(path, frame, delimiter=',', header='neuron,time_ms', comments='')", ""),
}  # fmt: skip


class Bench:
    """A scratch folder with the scenario in it."""

    def __init__(self, binary: Path, python: Path, folder: Path) -> None:
        self.binary, self.python, self.folder = binary, python, folder
        (folder / "s.toml").write_text(SCENARIO)

    def run(self, spikes: int, out: str, *flags: str) -> tuple[float, float]:
        """The seconds and the peak megabytes of a whole process that simulates about so many spikes."""
        command = [str(self.binary), "run", "s.toml", f"--set=duration={spikes / RATE_HZ}s", "--threads=1", "--force"]
        start, peak = time.perf_counter(), 0.0
        quiet = subprocess.DEVNULL
        process = subprocess.Popen([*command, "--out", out, *flags], cwd=self.folder, stdout=quiet, stderr=quiet)
        # The peak that the system reports for a child includes that of its parent.
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text().splitlines()
            peak = next((int(line.split()[1]) * 1024e-6 for line in status if line.startswith("VmHWM")), peak)
            time.sleep(0.002)
        if process.returncode:
            sys.exit(f"{process.args!r} failed")
        return time.perf_counter() - start, peak

    def record(self, spikes: int, suffix: str) -> tuple[Path, float]:
        """Writes a file of spikes, and tells the peak megabytes."""
        _, peak = self.run(spikes, "recorded", "--set=record.spikes=['spikes']", f"--format={suffix}")
        return self.folder / f"recorded/spikes_spikes.{suffix}", peak

    def replay(self, spikes: int, path: Path) -> tuple[float, float]:
        return self.run(spikes, "replayed", from_file(path))

    def pandas(self, code: str) -> str:
        command = [str(self.python), "-c", f"import numpy, pandas, time\n{code}"]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    def check(self, path: Path) -> float:
        """The seconds of a whole process that reads and validates every row."""
        start = time.perf_counter()
        harness.json_from([self.binary, "check", self.folder / "s.toml", "--json", from_file(path)])
        return time.perf_counter() - start

    def race(self, name: str, path: Path, options: str) -> list[str]:
        clocks = "time.perf_counter(), time.process_time()"
        timed = f"start = numpy.array([{clocks}]); pandas.read_csv('{path}', {options}); print(*({clocks}) - start)"
        # The duration covers every spike, also where the layout has stretched the times.
        rounds = [
            (*map(float, self.pandas(timed).split()), self.check(path), self.replay(TIMED_SPIKES * 2, path)[0])
            for _ in range(ROUNDS)
        ]
        theirs, their_cpu, *ours = (median(each) for each in zip(*rounds, strict=True))
        ratios = [f"{seconds:.2f}: **{theirs / seconds:.1f}**" for seconds in ours]
        return [name, f"{path.stat().st_size / 1e6:.0f}", f"{theirs:.2f} ({their_cpu:.2f})", *ratios]


def from_file(path: Path) -> str:
    return f"--set=inputs.spikes={{model='spike_file',path='{path}'}}"


def speed(bench: Bench) -> None:
    own, _ = bench.record(TIMED_SPIKES, "csv")
    rows, path = [bench.race("as spikewise writes it", own, "")], bench.folder / "resaved.csv"
    for name, (write, options) in LAYOUTS.items():
        bench.pandas(f"frame, path = pandas.read_csv('{own}'), '{path}'\n{write}")
        rows.append(bench.race(name, path, options))
    path.unlink()
    header = ["layout", "MB", "pandas, s (CPU s)", "`check`, s: times faster", "`run`, s: times faster"]
    harness.print_table(header, rows)


def memory(bench: Bench) -> None:
    rows = []
    for suffix in ("csv", "parquet"):
        recording, reading = [f"recording {suffix}"], [f"reading {suffix}"]
        for spikes in (1_000_000, 100_000_000):
            path, peak = bench.record(spikes, suffix)
            recording.append(f"{peak:.1f}")
            reading.append(f"{bench.replay(spikes, path)[1]:.1f}")
        rows += [recording, reading]
    harness.print_table(["peak MB", "1 million spikes", "100 million"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    environment.add_option(parser)
    python = environment.install_peers(parser.parse_args().venv)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(harness.build(), python, Path(scratch))
        speed(bench)
        memory(bench)


if __name__ == "__main__":
    main()
