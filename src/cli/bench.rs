//! `spikewise bench`.

use clap::Args;
use serde_json::{Map, json};

use super::progress::{self, Driven};
use super::terminal::{self, columns};
use super::{Exit, ScenarioArguments};
use crate::run::Summary;
use crate::words::{bytes, counted, grouped, rounded, seconds};
use crate::{Result, Run, machine};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
}

pub(super) fn execute(Arguments { scenario }: &Arguments, json: bool) -> Result<Exit> {
    let (loaded, options) = (scenario.load()?, scenario.options().in_memory(false));
    let Driven { results, exit, .. } = progress::drive(|| Run::new(&loaded, &options))?;
    let throughput = Throughput::new(&results.summary);
    let printed = if json {
        terminal::print_json(&throughput.to_json())
    } else {
        terminal::print(&throughput.to_text(&scenario.name()))
    };
    printed.map(|_| exit)
}

struct Throughput<'a> {
    summary: &'a Summary,
    /// The count of each kind of event, and then of all.
    events: [(&'static str, u64); 5],
    /// Seconds for one event of any kind, if there was one.
    per_event: Option<f64>,
    real_time_factor: f64,
    peak_memory: Option<u64>,
}

impl<'a> Throughput<'a> {
    fn new(summary: &'a Summary) -> Self {
        let (counts, run_s) = (summary.events, summary.timings.run_s);
        let total = counts.input_spikes + counts.neuron_spikes + counts.arrivals + counts.weight_updates;
        Self {
            summary,
            events: [
                ("input_spikes", counts.input_spikes),
                ("neuron_spikes", counts.neuron_spikes),
                ("arrivals", counts.arrivals),
                ("weight_updates", counts.weight_updates),
                ("total", total),
            ],
            per_event: (total > 0).then(|| run_s / total as f64),
            real_time_factor: summary.simulated_s / run_s,
            peak_memory: machine::peak_memory(),
        }
    }

    fn per_second(&self, count: u64) -> f64 {
        count as f64 / self.summary.timings.run_s
    }

    fn to_json(&self) -> serde_json::Value {
        let by_kind = |value: &dyn Fn(u64) -> serde_json::Value| -> Map<_, _> {
            self.events.iter().map(|&(kind, count)| (kind.into(), value(count))).collect()
        };
        json!({
            "simulated_s": self.summary.simulated_s,
            "timings": self.summary.timings,
            "events": by_kind(&|count| count.into()),
            "events_per_s": by_kind(&|count| self.per_second(count).into()),
            "ns_per_event": self.per_event.map(|seconds| seconds * 1e9),
            "real_time_factor": self.real_time_factor,
            "peak_memory_bytes": self.peak_memory,
        })
    }

    fn to_text(&self, name: &str) -> String {
        let timings = self.summary.timings;
        let mut events = vec![["", "events", "per second"].map(String::from)];
        let row = |&(kind, count): &(&str, u64)| {
            [kind.replace('_', " "), grouped(count), rounded(self.per_second(count))]
        };
        events.extend(self.events.iter().map(row));
        let figures = [
            ("build", Some(seconds(timings.build_s))),
            ("run", Some(seconds(timings.run_s))),
            ("time per event", self.per_event.map(seconds)),
            ("real-time factor", Some(format!("{} x", rounded(self.real_time_factor)))),
            ("peak memory", self.peak_memory.map(|peak| bytes(peak as f64))),
        ];
        let figures: Vec<_> =
            figures.into_iter().filter_map(|(label, value)| Some([label.into(), value?])).collect();
        let (simulated, threads) =
            (seconds(self.summary.simulated_s), counted(timings.threads as u64, "thread"));
        format!("{name}: simulated {simulated} on {threads}\n\n{}\n{}", columns(&events), columns(&figures))
    }
}
