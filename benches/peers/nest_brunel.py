"""Brunel (2000) model A, asynchronous-irregular state, in NEST: on a 0.1 ms grid or with precise times."""

import argparse
import json
import os
import resource
import time

os.environ["PYNEST_QUIET"] = "1"
import nest  # noqa: E402

NE, NI, CE, CI = 10_000, 2_500, 1_000, 250


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--precise", action="store_true")
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    start = time.perf_counter()
    nest.verbosity = nest.VerbosityLevel.ERROR
    suffix = "_ps" if args.precise else ""
    # A precise model loses nothing on a coarse grid, and runs faster there.
    nest.set(resolution=0.5 if args.precise else 0.1, local_num_threads=args.threads)
    cells = nest.Create(
        "iaf_psc_delta" + suffix,
        NE + NI,
        {"tau_m": 20.0, "t_ref": 2.0, "E_L": 0.0, "V_m": 0.0, "V_reset": 10.0, "V_th": 20.0},
    )
    drive = nest.Create("poisson_generator" + suffix, params={"rate": 20_000.0})
    spikes = nest.Create("spike_recorder")
    nest.Connect(drive, cells, syn_spec={"weight": 0.1, "delay": 1.5})
    for sources, indegree, weight in ((cells[:NE], CE, 0.1), (cells[NE:], CI, -0.5)):
        nest.Connect(sources, cells, {"rule": "fixed_indegree", "indegree": indegree}, {"weight": weight, "delay": 1.5})
    nest.Connect(cells, spikes)
    nest.Prepare()
    built = time.perf_counter()
    nest.Run(args.seconds * 1000)
    done = time.perf_counter()
    print(
        json.dumps(
            {
                "peer": f"nest {nest.__version__} {'precise' if args.precise else 'grid'}",
                "simulate_s": done - built,
                "wall_s": done - start,
                "rate_hz": spikes.n_events / (NE + NI) / args.seconds,
                "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
            }
        )
    )
    nest.Cleanup()


if __name__ == "__main__":
    main()
