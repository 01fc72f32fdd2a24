//! How often a yes-or-no field holds over the seeds of a point, with its uncertainty.

use serde::Serialize;

use super::SweepResults;

/// The 97.5th percentile of the standard normal distribution.
const Z: f64 = 1.959_963_984_540_054;

/// The share of seeds on which a yes-or-no field holds, at one point and for one neuron.
///
/// Neurons are counted apart because those of one run are not independent.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Share {
    /// The number of the point, as [`SweepRow::point`](super::SweepRow::point) gives it.
    pub point: usize,
    /// The index of the neuron in its group.
    pub neuron: usize,
    /// The name of the field, such as `optimal_by_count`.
    pub field: String,
    /// In how many runs it holds.
    pub count: u64,
    /// In how many runs it is defined. Those that failed are not among them.
    pub runs: u64,
    /// `count / runs`.
    pub share: f64,
    /// The lower end of the 95% Wilson score interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Share {
    fn add(&mut self, holds: bool) {
        (self.count, self.runs) = (self.count + u64::from(holds), self.runs + 1);
        self.share = self.count as f64 / self.runs as f64;
        (self.low, self.high) = wilson(self.count, self.runs);
    }
}

/// By point, neuron and column.
pub(super) fn of(results: &SweepResults) -> Vec<Share> {
    let names = results.manifest.field_names();
    let mut shares = std::collections::BTreeMap::new();
    for row in results.rows() {
        let (point, Some(neuron), fields) = (row.point(), row.neuron(), row.fields()) else { continue };
        for (column, field) in names.iter().enumerate() {
            let Some(holds) = fields.get(field).and_then(serde_json::Value::as_bool) else { continue };
            let empty = || Share {
                point,
                neuron,
                field: field.clone(),
                count: 0,
                runs: 0,
                share: 0.0,
                low: 0.0,
                high: 1.0,
            };
            shares.entry((point, neuron, column)).or_insert_with(empty).add(holds);
        }
    }
    shares.into_values().collect()
}

/// Unlike the normal approximation, it stays within 0 to 1 and has a width when all runs agree.
fn wilson(count: u64, runs: u64) -> (f64, f64) {
    let (yes, no, all) = (count as f64, (runs - count) as f64, runs as f64);
    let (centre, reach) = (yes + Z * Z / 2.0, Z * (yes * no / all + Z * Z / 4.0).sqrt());
    let end = |sign: f64| (centre + sign * reach) / (all + Z * Z);
    (if count == 0 { 0.0 } else { end(-1.0) }, if count == runs { 1.0 } else { end(1.0) })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each end is a share from which the count lies exactly `Z` deviations away.
    #[test]
    fn the_ends_solve_the_score_equation() {
        for (count, runs) in [(0, 1), (0, 20), (1, 29), (51, 100), (87, 100), (20, 20)] {
            let ((low, high), all) = (wilson(count, runs), runs as f64);
            for (end, sign) in [(low, 1.0), (high, -1.0)] {
                let deviation = (all * end * (1.0 - end)).sqrt();
                assert!((count as f64 - all * end - sign * Z * deviation).abs() < 1e-9, "{count} of {runs}");
            }
            assert!(low < high);
        }
    }
}
