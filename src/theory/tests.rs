use std::f64::consts::SQRT_2;

use super::*;

#[track_caller]
fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not {expected}");
}

fn rows(table: &str) -> impl Iterator<Item = Vec<&str>> {
    table.lines().skip(1).map(|line| line.split(',').collect())
}

fn numbers<const N: usize>(cells: &[&str]) -> [f64; N] {
    std::array::from_fn(|index| cells[index].parse().unwrap())
}

fn jitter(shape: &str, width: f64) -> Jitter {
    match shape {
        "uniform" => Jitter::uniform(width),
        "normal" => Jitter::from_cdf(8.0 * width, |lag| 0.5 * libm::erfc(-lag / width / SQRT_2)),
        "laplace" => {
            Jitter::from_cdf(30.0 * width, |lag| 0.5 - 0.5 * lag.signum() * (-lag.abs() / width).exp_m1())
        }
        _ => unreachable!("no shape {shape}"),
    }
    .unwrap()
}

fn stimulus(rate: f64, jitter: Jitter) -> Stimulus {
    Stimulus::new(10_000, rate, jitter).unwrap()
}

fn v_max(jitter: Jitter, tau: f64, window: f64) -> f64 {
    stimulus(1.0, jitter).predict(Detector::new(1, tau, window).unwrap()).unwrap().v_max
}

#[test]
fn matches_the_integrated_reference() {
    for row in rows(include_str!("fixtures/snr.csv")) {
        let [width, rate, tau, window, strategy, v_max, snr] = numbers(&row[1..]);
        let detector = Detector::new(strategy as u32, tau / 1e3, window / 1e3).unwrap();
        let found = stimulus(rate, jitter(row[0], width / 1e3)).predict(detector).unwrap();
        assert_close(found.v_max, v_max, 1e-6);
        assert_close(found.snr, snr, 1e-6);
    }
}

#[test]
fn matches_the_reference_optima() {
    for row in rows(include_str!("fixtures/optimum.csv")) {
        let [rate, width, strategy, tau, window, snr] = numbers(&row);
        let Optimum { detector, prediction } =
            stimulus(rate, jitter("uniform", width / 1e3)).optimum().unwrap();
        assert_eq!(f64::from(detector.strategy), strategy);
        assert_close(prediction.snr, snr, 1e-4);
        assert_close(detector.tau * 1e3, tau, 1e-3);
        assert_close(detector.window * 1e3, window, 1e-3);
        assert!(prediction.v_noise >= 10.0 - 1e-9);
    }
}

/// Masquelier and Kheradpisheh (2018) give the window and tau to two digits; the ratio is that at those values.
#[test]
fn matches_the_published_optima_for_several_patterns() {
    let two_digits = |seconds: f64| format!("{:.1e}", seconds * 1e3).parse::<f64>().unwrap();
    for (patterns, window, tau, snr) in [
        (1, 23.0, 18.0, 80.95),
        (2, 17.0, 13.0, 54.60),
        (5, 11.0, 8.9, 31.33),
        (10, 8.1, 6.8, 19.78),
        (20, 5.7, 5.6, 11.88),
        (40, 3.7, 5.1, 6.72),
    ] {
        let stimulus = stimulus(3.2, jitter("uniform", 3.2e-3)).with_patterns(patterns).unwrap();
        let Optimum { detector, prediction } = stimulus.optimum().unwrap();
        assert_eq!(
            (detector.strategy, two_digits(detector.window), two_digits(detector.tau)),
            (1, window, tau)
        );
        let published = stimulus.predict(Detector::new(1, tau / 1e3, window / 1e3).unwrap()).unwrap().snr;
        assert!((published - snr).abs() <= 0.005, "{published} is not {snr}");
        assert!((published..published * 1.0001).contains(&prediction.snr), "{prediction:?}");
    }
}

#[test]
fn no_detector_of_a_grid_beats_the_optimum() {
    for (afferents, rate, patterns, shape, width) in [
        (10_000, 3.2, 1, "normal", 3.2e-3),
        (3, 20.0, 1, "uniform", 0.0),
        (1_000_000, 50.0, 3000, "uniform", 0.5),
    ] {
        let stimulus =
            Stimulus::new(afferents, rate, jitter(shape, width)).unwrap().with_patterns(patterns).unwrap();
        let best = stimulus.optimum().unwrap().prediction;
        let times = || (0..60).map(|step| 1e-5 * 1.3_f64.powi(step));
        let mut rival = 0.0_f64;
        for response in times().map(|tau| Response::new(&stimulus.jitter, tau)) {
            let all = (1..=5).flat_map(|strategy| times().map(move |window| (strategy, window)));
            let all = all.map(|(strategy, window)| stimulus.evaluate(&response, strategy, window));
            rival = all.filter(|other| other.v_noise >= 10.0).map(|other| other.snr).fold(rival, f64::max);
        }
        assert!((0.9 * best.snr..=best.snr).contains(&rival), "{rival} against {best:?}");
    }
}

#[test]
fn a_map_has_a_row_for_each_rate() {
    let map = optimum_map(10_000, &[0.1, 100.0], &[jitter("uniform", 1e-4), jitter("uniform", 0.1)]).unwrap();
    for (found, snr) in map.concat().iter().zip([87.8724, 81.0582, 81.0582, 24.9669]) {
        assert_close(found.prediction.snr, snr, 1e-4);
    }
    assert_close(map[0][1].detector.tau, 0.5751, 1e-3);
}

#[test]
fn counts_and_rates_follow_the_sums_of_the_paper() {
    for (strategy, mean) in [(1, 0.1), (2, 0.1), (3, 3.0), (5, 2.0), (4, 9.0)] {
        let chance = |k: i32| f64::powi(mean, k) * f64::exp(-mean) / (1..=k).map(f64::from).product::<f64>();
        let detector = Detector::new(strategy as u32, 0.02, mean / 5.0).unwrap();
        let found = stimulus(5.0, jitter("uniform", 0.0)).predict(detector).unwrap();
        assert_close(found.connected, 1e4 * (1.0 - (0..strategy).map(chance).sum::<f64>()), 1e-12);
        assert_close(found.window_rate, 5e4 * (1.0 - (0..strategy - 1).map(chance).sum::<f64>()), 1e-12);
    }
}

#[test]
fn the_peak_keeps_its_digits_as_the_jitter_vanishes() {
    for width in [0.0, 1e-300, 1e-18, 1e-15] {
        assert_close(v_max(jitter("uniform", width), 0.018, 0.02), 1.0 - f64::exp(-20.0 / 18.0), 1e-13);
    }
}

#[test]
fn the_search_agrees_with_the_closed_form() {
    // Uniform lags that are off centre only delay the response.
    let shifted = Jitter::from_cdf(0.05, |lag| ((lag - 0.003) / 0.02).clamp(0.0, 1.0)).unwrap();
    for (tau, window) in [(0.018, 0.005), (0.018, 0.1), (0.001, 0.019), (3.0, 0.02)] {
        assert_close(v_max(shifted.clone(), tau, window), v_max(jitter("uniform", 0.01), tau, window), 1e-7);
    }
}

#[test]
fn finds_the_higher_of_two_narrow_peaks() {
    let two_lags = |lag| 0.7 * f64::from(lag >= -0.31) + 0.3 * f64::from(lag >= 0.47);
    assert_close(
        v_max(Jitter::from_cdf(1.0, two_lags).unwrap(), 1e-3, 1e-3),
        0.7 * (1.0 - f64::exp(-1.0)),
        1e-7,
    );
}

#[test]
fn the_response_solves_its_equation() {
    let (tau, window, half_width, step) = (0.018, 0.005, 0.004, 1e-6);
    let stimulus = stimulus(5.0, jitter("uniform", half_width));
    let response = stimulus.response(Detector::new(1, tau, window).unwrap());
    let cdf = |lag: f64| (0.5 + 0.5 * lag / half_width).clamp(0.0, 1.0);
    let mut v = 0.0;
    for time in (-5000..40_000).map(|index| f64::from(index) * step) {
        assert!((response(time) - v).abs() < 1e-4, "at {time}");
        v += step / tau * (cdf(time) - cdf(time - window) - v);
    }
}

#[test]
fn extreme_values_give_a_number_or_an_error() {
    for (afferents, patterns) in [(1, 1), (1, 1_000_000), (u32::MAX, 1), (u32::MAX, 1_000_000)] {
        for (rate, width) in [(1e-6, 0.0), (1e-6, 1e9), (1e6, 0.0), (1e6, 1e9)] {
            let stimulus = Stimulus::new(afferents, rate, jitter("uniform", width)).unwrap();
            let stimulus = stimulus.with_patterns(patterns).unwrap();
            let best = stimulus.optimum().unwrap().prediction;
            assert!(best.snr.is_finite() && best.snr > 0.0, "{stimulus:?}");
            for (tau, window) in [(1e-12, 1e-12), (1e-12, 1e9), (1e9, 1e-12), (1e9, 1e9)] {
                let predict = |strategy| stimulus.predict(Detector::new(strategy, tau, window).unwrap());
                for found in [Some(predict(1).unwrap()), predict(1000).ok()].into_iter().flatten() {
                    assert!(found.snr.is_finite() && (0.0..=1.0).contains(&found.v_max), "{found:?}");
                }
            }
        }
    }
}

#[test]
fn errors_name_the_value_and_the_remedy() {
    let none = || jitter("uniform", 0.0);
    for (error, expected) in [
        (Detector::new(0, 1.0, 1.0).err(), "strategy = 0 is out of range: use a value from 1 to 1000"),
        (Detector::new(1, f64::NAN, 1.0).err(), "tau = NaN s is out of range"),
        (Detector::new(1, 1.0, 0.0).err(), "window = 0 s is out of range: use a value from 1e-12 s to 1e9 s"),
        (Stimulus::new(0, 1.0, none()).err(), "afferents = 0"),
        (Stimulus::new(1, -1.0, none()).err(), "rate = -1 Hz"),
        (stimulus(1.0, none()).with_patterns(0).err(), "patterns = 0"),
        (stimulus(1.0, none()).predict(Detector::new(900, 1.0, 1.0).unwrap()).err(), "lower the strategy"),
        (Jitter::uniform(-1.0).err(), "jitter = -1 s"),
        (Jitter::from_cdf(1.0, |_| f64::NAN).err(), "gives NaN at -1 s"),
        (Jitter::from_cdf(1.0, |_| 0.5).err(), "gives 0.5 at 1 s"),
        (Jitter::from_cdf(1.0, |lag| lag * lag).err(), "gives 0 at 0 s"),
    ] {
        let message = error.unwrap().to_string();
        assert!(message.contains(expected), "{message}");
    }
}
