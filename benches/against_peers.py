#!/usr/bin/env python3
"""Runs spikewise beside Brian 2 and NEST, and prints the table of docs/performance.md.

The peers are installed into target/peers on first use, which needs Python 3.12 or later and a C++ compiler.
"""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import environment
import harness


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
            runs.append(harness.json_from([python, environment.PEERS / script, *arguments]))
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
    loop = harness.json_from([python, environment.PEERS / "brian2_stdp.py", "--grid"])["simulate_s"]
    one, two = median([before, seconds(1), seconds(1)]), median(seconds(2) for _ in range(3))
    figures = [f"{loop:.3g}", f"{one:.3g}", f"**{loop / one:.1f}**", f"{one / two:.2f}"]
    return [f"`{SWEEP}`, one seed", BRIAN, *figures, "", "", ""]


def main() -> None:
    known = [*WORKLOADS, SWEEP]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", help=f"of {', '.join(known)}; all by default")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each peer; the median counts")
    environment.add_option(parser)
    args = parser.parse_args()
    if unknown := set(args.scenarios) - set(known):
        parser.error(f"no peer runs {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    binary, python = harness.build(), environment.install_peers(args.venv)
    rows = []
    for name in args.scenarios or known:
        rows += [compare_sweep(binary, python)] if name == SWEEP else compare(binary, python, name, args.rounds)
    header = ["scenario", "peer", "peer's loop, s", "spikewise, s", "times faster", "gain on 2 threads"]
    harness.print_table([*header, "peak MB", "our clock, s", "Hz: ours, peer's"], rows)


if __name__ == "__main__":
    main()
