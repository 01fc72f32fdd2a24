#!/usr/bin/env python3
"""Runs spikewise beside Brian 2 and NEST, and prints the table of docs/performance.md.

The peers are installed into target/peers on first use, which needs Python 3.12 or later and a C++ compiler.
"""

import argparse
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import harness

PEERS = Path(__file__).resolve().parent / "peers"


@dataclass(frozen=True)
class Peer:
    """A script of benches/peers, with its arguments."""

    name: str
    command: str
    # A peer that would take minutes does only this share of the workload, once, and its time is scaled up.
    share: float = 1.0


BRIAN = "Brian 2, 0.1 ms"
CLOCK = ("--engine=clock", "--dt=0.1ms")
SWEEP = "masquelier2017_sweep"
WORKLOADS = {
    "masquelier2017_mode2": [Peer(BRIAN, "brian2_stdp.py")],
    "brunel2000": [
        Peer(BRIAN, "brian2_brunel.py"),
        Peer("NEST precise, 5 x 0.2 s", "nest_brunel.py --precise --seconds 0.2", share=0.2),
    ],
    "brette2007_cuba": [Peer(BRIAN, "cuba.py brian2"), Peer("NEST precise", "cuba.py nest")],
}


def recent_python() -> str:
    """An interpreter that Brian 2.10 supports."""
    installed = sorted(Path.home().glob(".pyenv/versions/3.1[2-9]*/bin/python"))
    for candidate in (sys.executable, shutil.which("python3.12"), shutil.which("python3.13"), *installed):
        check = "import sys; sys.exit(sys.version_info < (3, 12))"
        if candidate and subprocess.run([candidate, "-c", check], capture_output=True).returncode == 0:
            return str(candidate)
    sys.exit("The peers need Python 3.12 or later: run this script with one.")


def install_peers(environment: Path) -> Path:
    """The interpreter of a virtual environment that holds the peers."""
    python = environment / "bin" / "python"
    if not python.exists():
        subprocess.run([recent_python(), "-m", "venv", environment], check=True)
    install = ["-m", "pip", "install", "--quiet", "--requirement", str(PEERS / "requirements.txt")]
    subprocess.run([python, *install], check=True)
    return python


def compare(binary: Path, python: Path, scenario: str, rounds: int) -> list[list[str]]:
    """A row for each peer. Runs alternate, so that a slow minute of the machine hits both sides."""
    ours: dict[int, list[harness.Measured]] = {1: [], 2: []}
    clocked: list[harness.Measured] = []
    theirs: dict[Peer, list[dict[str, Any]]] = {peer: [] for peer in WORKLOADS[scenario]}
    for _ in range(rounds):
        for peer, runs in theirs.items():
            if peer.share < 1 and runs:
                continue
            print(f"{scenario}: {peer.name}", file=sys.stderr)
            script, *arguments = peer.command.split()
            runs.append(harness.json_from([python, PEERS / script, *arguments]))
            for threads in (1, 2, 1, 2):
                ours[threads].append(harness.run(binary, scenario, threads))
            clocked.append(harness.run(binary, scenario, flags=CLOCK))
    clock = median(run.seconds for run in clocked)
    one, two = (median(run.seconds for run in runs) for runs in ours.values())
    megabytes = harness.bench(binary, scenario)["peak_memory_bytes"] / 1e6
    rows = []
    for peer, runs in theirs.items():
        loop = median(run["simulate_s"] for run in runs) / peer.share
        rates = f"{ours[1][0].rate_hz:.1f}, {runs[0]['rate_hz']:.1f}"
        figures = [f"{loop:.3g}", f"{one:.3g}", f"**{loop / one:.1f}**", f"{one / two:.2f}", f"{megabytes:.0f}"]
        rows.append([f"`{scenario}`", peer.name, *figures, f"{clock:.3g}", rates])
    return rows


def compare_sweep(binary: Path, python: Path) -> list[str]:
    """The row of the 153 points of the paper's search, on one seed."""
    print(f"{SWEEP}: {BRIAN}", file=sys.stderr)

    def seconds(threads: int) -> float:
        return harness.run(binary, SWEEP, threads, ["--set=sweep.seeds=1"], "sweep").seconds

    before = seconds(1)
    loop = harness.json_from([python, PEERS / "brian2_stdp.py", "--grid"])["simulate_s"]
    one, two = median([before, seconds(1), seconds(1)]), median(seconds(2) for _ in range(3))
    figures = [f"{loop:.3g}", f"{one:.3g}", f"**{loop / one:.1f}**", f"{one / two:.2f}"]
    return [f"`{SWEEP}`, one seed", BRIAN, *figures, "", "", ""]


def main() -> None:
    known = [*WORKLOADS, SWEEP]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", help=f"of {', '.join(known)}; all by default")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each peer; the median counts")
    parser.add_argument("--venv", type=Path, default=harness.ROOT / "target" / "peers")
    args = parser.parse_args()
    if unknown := set(args.scenarios) - set(known):
        parser.error(f"no peer runs {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    binary, python = harness.build(), install_peers(args.venv)
    rows = []
    for name in args.scenarios or known:
        rows += [compare_sweep(binary, python)] if name == SWEEP else compare(binary, python, name, args.rounds)
    header = ["scenario", "peer", "peer's loop, s", "spikewise, s", "times faster", "gain on 2 threads"]
    harness.print_table([*header, "peak MB", "our clock, s", "Hz: ours, peer's"], rows)


if __name__ == "__main__":
    main()
