"""The neuron and the rule of Masquelier, Guyonneau and Thorpe (2008) in Brian 2, on the input spikes of a Parquet file.

Brian takes one spike of an afferent in a step, so the others are dropped, and what is left is saved for spikewise.
"""

import argparse
import json
import tempfile

import brian2 as b2
import pandas as pd

STEP_PS = 100_000_000
EQUATIONS = """dv/dt = (current - v) / (10*ms) : 1
               dcurrent/dt = -current / (2.5*ms) : 1"""
# The peak of a unit weight is 1. A spike starts the after-potential 500 (2 exp(-t / 10 ms) - 4 k(t)).
UNIT_CURRENT = 4 ** (4 / 3)
RESET = "v = 1000; current = -6000"
TRACES = """w : 1
            dgain/dt = -gain / (16.8*ms) : 1 (event-driven)
            dloss/dt = -loss / (33.7*ms) : 1 (event-driven)"""
ON_PRE = f"current_post += {UNIT_CURRENT} * w; w = clip(w - loss, 0, 1); loss = 0; gain = 1 / 32"
ON_POST = "w = clip(w + gain, 0, 1); gain = 0; loss = 0.85 / 32"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spikes", help="read, and then replaced by the spikes that are kept")
    parser.add_argument("seconds", type=float)
    args = parser.parse_args()
    spikes = pd.read_parquet(args.spikes)
    spikes = spikes.assign(step=spikes["time_ps"] // STEP_PS).drop_duplicates(["neuron", "step"])
    spikes[["neuron", "time_ps"]].to_parquet(args.spikes)
    with tempfile.TemporaryDirectory() as build:
        b2.set_device("cpp_standalone", directory=build)
        afferents = b2.SpikeGeneratorGroup(2000, spikes["neuron"].to_numpy(), spikes["step"].to_numpy() * 0.1 * b2.ms)
        cell = b2.NeuronGroup(1, EQUATIONS, threshold="v >= 500", reset=RESET, refractory=1 * b2.ms, method="exact")
        synapses = b2.Synapses(afferents, cell, TRACES, on_pre=ON_PRE, on_post=ON_POST)
        synapses.connect()
        synapses.w = 0.475
        fired = b2.SpikeMonitor(cell)
        b2.Network(afferents, cell, synapses, fired).run(args.seconds * b2.second)
        print(json.dumps({"steps": [round(time * 1e4) for time in fired.t_]}))


if __name__ == "__main__":
    main()
