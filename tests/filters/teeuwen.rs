//! The 1D+ study of Teeuwen's thesis.

use dogm::tools::eval::teeuwen::{Outcome, Scenario, Setup, detection_probability, required_snr, run};
use dogm::{Config, Filter, Preset};

fn outcome(setup: Setup, scenario: Scenario) -> Outcome {
    run(setup, scenario, &Config::preset(Filter::DirectSir, Preset::Paper), 0, 20).unwrap()
}

#[test]
fn shnidmans_equation_matches_a_hand_calculation_and_inverts() {
    // η = √(-0.8 ln 4·10⁻⁶) + √(-0.8 ln 0.36) = 3.15331 + 0.90406, and η (η + 1) = 20.5196.
    assert!((required_snr(0.9, 1e-6) - 13.1217).abs() < 1e-3);
    for detection in [0.1, 0.4, 0.5, 0.9, 0.99] {
        assert!((detection_probability(required_snr(detection, 1e-4), 1e-4) - detection).abs() < 1e-6);
    }
}

/// The map error and the false positive rate over the thesis's, where either is off by over 30%.
const MISSES: [(Setup, Scenario, [f64; 2]); 4] = [
    (Setup::Tuned, Scenario::MeasurementLoss, [1.41, 1.90]),
    (Setup::Tuned, Scenario::ChangingVelocity, [0.84, 0.69]),
    (Setup::Tuned, Scenario::Combined, [0.95, 2.11]),
    (Setup::NoVelocity, Scenario::Combined, [0.58, 0.54]),
];

#[test]
fn the_three_tables_are_predicted_but_for_the_known_misses() {
    for (row, scenario) in Scenario::ALL.into_iter().enumerate() {
        let [tuned, baseline, no_velocity] = [Setup::Tuned, Setup::Baseline, Setup::NoVelocity].map(|setup| {
            let (ours, published) = (outcome(setup, scenario).particles, setup.published().1[row]);
            let ratios = [2, 3].map(|column| ours[column] / published[column]);
            println!("{setup:?}, {scenario:?}: {ratios:.2?}");
            let miss = MISSES.iter().find(|miss| (miss.0, miss.1) == (setup, scenario));
            let (expected, tolerance) = miss.map_or(([1.0; 2], 0.3), |miss| (miss.2, 0.1));
            assert!((0..2).all(|i| (ratios[i] / expected[i] - 1.0).abs() <= tolerance), "{ours:?}");
            if matches!(scenario, Scenario::Occlusion | Scenario::Combined) {
                assert!((ours[4] - published[4]).abs() < 0.15, "a hidden object is lost as often: {ours:?}");
            }
            ours[2]
        });
        assert!(tuned < baseline && baseline < no_velocity, "the map errors are in the thesis's order");
    }
}

#[test]
fn the_direct_map_scores_as_in_table_4_1() {
    for (scenario, published) in Scenario::ALL.into_iter().zip([[0.659, 0.409], [0.618, 0.459], [0.664, 0.402]]) {
        let Outcome { direct, .. } = outcome(Setup::Baseline, scenario);
        approx::assert_abs_diff_eq!(direct[..2], published[..], epsilon = 0.025);
    }
}
