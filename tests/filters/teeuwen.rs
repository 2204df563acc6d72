//! The 1D+ study of Teeuwen's thesis, with fewer runs.

use dogm::config::RadarConfig;
use dogm::tools::eval::teeuwen::{Outcome, Scenario, Setup, detection_probability, required_snr, run};

fn outcome(setup: Setup, scenario: Scenario) -> Outcome {
    run(setup, scenario, &RadarConfig::default(), 0, 3)
}

#[test]
fn shnidmans_equation_matches_a_hand_calculation_and_inverts() {
    // η = √(-0.8 ln 4·10⁻⁶) + √(-0.8 ln 0.36) = 3.15331 + 0.90406, and η (η + 1) = 20.5196.
    assert!((required_snr(0.9, 1e-6) - 13.1217).abs() < 1e-3);
    for detection in [0.1, 0.4, 0.5, 0.9, 0.99] {
        assert!((detection_probability(required_snr(detection, 1e-4), 1e-4) - detection).abs() < 1e-6);
    }
}

#[test]
fn the_baseline_is_no_worse_than_table_4_5_and_its_direct_map_is_that_of_table_4_1() {
    for (scenario, published, direct_score) in [
        (Scenario::ConstantVelocity, [1.614, 0.966, 0.226], 0.659),
        (Scenario::MeasurementLoss, [1.139, 0.964, 0.113], 0.618),
        (Scenario::ChangingVelocity, [1.530, 0.969, 0.158], 0.664),
    ] {
        let Outcome { particles: ours @ [gospa, score, .., missed], direct } = outcome(Setup::Baseline, scenario);
        assert!(gospa < published[0] && score > published[1] && missed < published[2], "{scenario:?}: {ours:?}");
        assert!((direct[0] - direct_score).abs() < 0.04, "{scenario:?}: {direct:?}");
    }
}

#[test]
fn a_hidden_object_is_lost_as_in_the_thesis() {
    for (scenario, published) in [(Scenario::Occlusion, 0.433), (Scenario::Combined, 0.672)] {
        let [.., missed] = outcome(Setup::Baseline, scenario).particles;
        assert!((missed - published).abs() < 0.15, "{scenario:?}: {missed}");
    }
}

#[test]
fn tuning_and_the_velocity_weight_each_help() {
    let [tuned, baseline, no_velocity] = [Setup::Tuned, Setup::Baseline, Setup::NoVelocity]
        .map(|setup| outcome(setup, Scenario::ChangingVelocity).particles);
    // GOSPA, map error and false positives.
    for i in [0, 2, 3] {
        assert!(tuned[i] < baseline[i] && baseline[i] < no_velocity[i], "{tuned:?} {baseline:?} {no_velocity:?}");
    }
}
