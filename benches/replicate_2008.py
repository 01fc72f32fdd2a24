#!/usr/bin/env python3
"""Runs `masquelier2008` at 0.1 ms in Brian 2 and on our clock, on the same input, and compares the spikes."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import environment
import harness


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=int, default=50)
    environment.add_option(parser)
    args = parser.parse_args()
    binary, python = harness.build(), environment.install_peers(args.venv)

    def run(out: Path, *flags: str) -> None:
        settings = [f"--seed={args.seed}", f"--set=duration={args.seconds}s", "--set=measure={}", "--no-report"]
        command = [str(binary), "run", "masquelier2008", *settings, *flags, f"--out={out}"]
        subprocess.run(command, check=True, capture_output=True)

    with tempfile.TemporaryDirectory() as scratch:
        given, ours = Path(scratch, "input/spikes_afferents.parquet"), Path(scratch, "ours/spikes_detector.csv")
        run(given.parent, "--set=record.spikes=['afferents']", "--format=parquet")
        theirs = harness.json_from([python, environment.PEERS / "brian2_2008.py", given, str(args.seconds)])["steps"]
        replay = f"--set=inputs.afferents={{model='spike_file',path='{given}'}}"
        run(ours.parent, replay, "--dt=0.1ms", "--method=exact")
        steps = [round(float(row.split(",")[1]) * 10) for row in ours.read_text().splitlines()[1:]]
    print(f"Brian 2 fires {len(theirs)} spikes and spikewise {len(steps)}; {len(set(steps) & set(theirs))} coincide")


if __name__ == "__main__":
    main()
