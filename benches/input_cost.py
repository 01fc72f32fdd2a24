#!/usr/bin/env python3
"""The cost of an input spike in the learning tasks of 2017 and 2008, generation included."""

from pathlib import Path
from statistics import median

import harness

ROUNDS = 3
SCENARIOS = ("masquelier2017_mode2", "masquelier2008")


def cost(binary: Path, scenario: str) -> float:
    """Nanoseconds of an exact run for each input spike."""
    return float(1e9 / harness.bench(binary, scenario)["events_per_s"]["input_spikes"])


def main() -> None:
    binary = harness.build()
    rounds = [[cost(binary, scenario) for scenario in SCENARIOS] for _ in range(ROUNDS)]
    costs = [median(each) for each in zip(*rounds, strict=True)]
    rows = [[f"`{name}`", f"{ns:.1f}", f"**{ns / costs[0]:.1f}**"] for name, ns in zip(SCENARIOS, costs, strict=True)]
    harness.print_table(["scenario", "ns per input spike", "ratio"], rows)


if __name__ == "__main__":
    main()
