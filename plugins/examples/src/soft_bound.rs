//! The STDP of Masquelier and Kheradpisheh (2018), written on blocks.

use spikewise_plugin::prelude::*;

#[derive(Clone, Copy, Deserialize)]
pub struct SoftBound {
    a_pre: f64,
    tau_pre: Time,
    w_out: f64,
}

impl Described for SoftBound {
    const INFO: ModelInfo = ModelInfo::new(
        "soft_bound_stdp",
        "STDP whose changes fade as a weight nears 0 or 1",
        &[
            Parameter::new("a_pre", Kind::Number, "What an arrival adds to its synapse's trace")
                .range(Range::NonNegative),
            Parameter::new("tau_pre", Kind::Time, "How fast the trace decays").range(Range::Positive),
            Parameter::new("w_out", Kind::Number, "The depression at each output spike; negative")
                .range(Range::Between(-1.0, 0.0)),
        ],
    )
    .details(
        "At an output spike `w += trace w (1 - w)`, and then `w += w_out w (1 - w)`. A trace above 1 could \
         take the weight past 1, so the first step is clipped to 0 to 1.",
    )
    .source("Masquelier and Kheradpisheh (2018), Frontiers in Computational Neuroscience");
}

impl PlasticityModel for SoftBound {
    fn has_euler_form(&self) -> bool {
        true
    }

    fn rule(&self, context: &RuleContext) -> ModelResult<Box<dyn Rule>> {
        let traces = Traces::new(context.trace_tau(self.tau_pre), context.synapses);
        Ok(Box::new(SoftBoundRule { model: *self, traces }))
    }
}

struct SoftBoundRule {
    model: SoftBound,
    traces: Traces,
}

impl Rule for SoftBoundRule {
    fn changes_weights_on_arrival(&self) -> bool {
        false
    }

    fn arrive(&mut self, arrivals: Arrivals, _: &mut [f64]) -> ModelResult {
        self.traces.add(arrivals.times, arrivals.synapses);
        Ok(())
    }

    fn spike(
        &mut self,
        time: Time,
        _: u16,
        synapses: std::ops::Range<usize>,
        weights: &mut [f64],
    ) -> ModelResult {
        let SoftBound { a_pre, w_out, .. } = self.model;
        for (weight, trace) in weights[synapses.clone()].iter_mut().zip(self.traces.at(time, synapses)) {
            let raised = (*weight + a_pre * trace * *weight * (1.0 - *weight)).clamp(0.0, 1.0);
            *weight = raised + w_out * raised * (1.0 - raised);
        }
        Ok(())
    }
}

impl Stateful for SoftBoundRule {
    fn save(&self) -> ModelResult<Vec<u8>> {
        encode_state(&self.traces)
    }

    fn restore(&mut self, saved: &[u8]) -> ModelResult {
        self.traces = decode_state(saved)?;
        Ok(())
    }
}
