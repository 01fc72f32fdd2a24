#!/usr/bin/env python3
"""Shows that cost follows events: the time per event and the memory when one size grows tenfold."""

from pathlib import Path
from statistics import median

import harness

ROUNDS = 3
SILENT = Path(__file__).resolve().parent / "mostly_silent.toml"
PAIRS = ("exc_exc", "exc_inh", "inh_exc", "inh_inh")
SHORT = "duration=200ms"
SILENT_100K = ["neurons.cells.size=100000", "connections.feed.connect.probability=1e-4"]
SILENT_1M = ["neurons.cells.size=1000000", "connections.feed.connect.probability=1e-5"]

# What grows; the scenario; its settings before; and after. Each neuron keeps its in-degree and its rate.
CASES: list[tuple[str, str | Path, list[str], list[str]]] = [
    ("duration x 10", "masquelier2017_mode2", [], ["duration=2000s"]),
    (
        "afferents x 10",
        "masquelier2017_mode2",
        [],
        ["inputs.afferents.size=100000", "neurons.detector.v_th=2500"],
    ),
    ("duration x 10", "brunel2000", [SHORT], ["duration=2s"]),
    (
        "neurons x 10",
        "brunel2000",
        [SHORT],
        [SHORT]
        + [f"{table}exc.size=100000" for table in ("neurons.", "inputs.drive_")]
        + [f"{table}inh.size=25000" for table in ("neurons.", "inputs.drive_")],
    ),
    (
        "neurons x 10",
        "brette2007_cuba",
        [],
        ["neurons.exc.size=32000", "neurons.inh.size=8000"]
        + [f"connections.{pair}.connect.probability=0.002" for pair in PAIRS],
    ),
    ("neurons x 10, the same events", SILENT, [], SILENT_100K),
    ("neurons x 10 again, to a million", SILENT, SILENT_100K, SILENT_1M),
]


def measure(binary: Path, scenario: str | Path, settings: list[str]) -> tuple[float, float]:
    """Nanoseconds per event, and peak megabytes."""
    reports = [harness.bench(binary, scenario, settings) for _ in range(ROUNDS)]
    return median(r["ns_per_event"] for r in reports), median(r["peak_memory_bytes"] for r in reports) / 1e6


def main() -> None:
    binary, rows = harness.build(), []
    for change, scenario, *settings in CASES:
        (small, small_mb), (large, large_mb) = (measure(binary, scenario, each) for each in settings)
        figures = [f"{small:.1f}, {large:.1f}", f"**{large / small:.2f}**", f"{small_mb:.0f}, {large_mb:.0f}"]
        rows.append([f"`{Path(scenario).stem}`", change, *figures])
    harness.print_table(["scenario", "change", "ns per event: before, after", "ratio", "peak MB"], rows)


if __name__ == "__main__":
    main()
