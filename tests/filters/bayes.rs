//! `binary-bayes` and `phd-mib` (Nuss et al., sections II-A, IV and V).

use crate::support::*;
use dogm::config::SensorModel;
use dogm::{Config, Filter, Layer, Preset};

const HIT: [f32; 2] = [1.0, 0.0];
const MISS: [f32; 2] = [0.0, 1.0];

fn forward(cells: usize, true_positive: f64, false_positive: f64) -> Config {
    let mut config = in_a_row(Filter::BinaryBayes, Preset::Paper, cells);
    config.binary_bayes.model = SensorModel::Forward;
    (config.binary_bayes.true_positive, config.binary_bayes.false_positive) = (true_positive, false_positive);
    config
}

#[test]
fn the_inverse_model_multiplies_the_odds() {
    let mut row = Row::new(&in_a_row(Filter::BinaryBayes, Preset::Paper, 2));
    // Probabilities of 0.8, 0.8 and 0.25 are odds of 4, 4 and 1/3.
    assert_near(&row.step(&[[0.6, 0.0], UNSEEN]), &[4.0 / 5.0, 0.5], 1e-6);
    assert_near(&row.step(&[[0.7, 0.1], UNSEEN]), &[16.0 / 17.0, 0.5], 1e-6);
    assert_near(&row.step(&[[0.0, 0.5], UNSEEN]), &[16.0 / 19.0, 0.5], 1e-6);
    assert_near(&row.layer(Layer::Free), &[3.0 / 19.0, 0.5], 1e-6);
}

#[test]
fn the_forward_model_multiplies_the_odds() {
    let mut row = Row::new(&forward(2, 0.9, 0.2));
    // A detection has the likelihood ratio 0.9/0.2 = 9/2, and none has 0.1/0.8 = 1/8.
    assert_near(&row.step(&[HIT, UNSEEN]), &[9.0 / 11.0, 0.5], 1e-6);
    assert_near(&row.step(&[HIT, UNSEEN]), &[81.0 / 85.0, 0.5], 1e-6);
    assert_near(&row.step(&[MISS, UNSEEN]), &[81.0 / 113.0, 0.5], 1e-6);
}

#[test]
fn a_cell_that_rounds_to_certain_still_comes_back() {
    let mut row = Row::new(&in_a_row(Filter::BinaryBayes, Preset::Paper, 1));
    let mut after_ten = |masses| (0..10).fold(Vec::new(), |_, _| row.step(&[masses]));
    assert_eq!(after_ten([0.9, 0.0]), [1.0]);
    assert_near(&after_ten([0.0, 0.9]), &[0.5], 1e-4);
}

#[test]
fn total_conflict_is_no_nan() {
    let mut row = Row::new(&in_a_row(Filter::BinaryBayes, Preset::Paper, 1));
    for (masses, expected) in [(HIT, 1.0), (MISS, 0.0), (HIT, 1.0)] {
        assert_near(&row.step(&[masses]), &[expected], 1e-6);
    }
}

fn bernoulli(preset: Preset) -> Row {
    let mut config = in_a_row(Filter::PhdMib, preset, 1);
    freeze(&mut config);
    (config.motion.persistence, config.birth.probability) = (0.9, 0.1);
    (config.phd_mib.true_positive, config.phd_mib.false_positive) = (0.9, 0.2);
    let mut row = Row::new(&config);
    assert_near(&row.step(&[HIT]), &[9.0 / 11.0], 1e-5);
    row
}

#[test]
fn the_bernoulli_update_matches_a_hand_calculation() {
    // Persistent 0.9·9/11 = 0.736364, born 0.1·(1 - 0.736364) = 0.026364, empty 0.237273.
    for preset in [Preset::Paper, Preset::Default] {
        assert_near(&bernoulli(preset).step(&[MISS]), &[0.076_273 / (0.076_273 + 0.8 * 0.237_273)], 1e-4);
        // The particles are at rest, so only the unassociated half of a speed of 10 m/s fits them.
        let exists = 0.9 * (0.5 * 0.736_364 + 0.026_364);
        let occupied = bernoulli(preset).step_with(&[HIT], &doppler(10.0, 0.3, 0.5));
        assert_near(&occupied, &[exists / (exists + 0.2 * 0.237_273)], 1e-4);
    }
}

#[test]
fn under_a_static_process_phd_mib_is_binary_bayes() {
    for preset in [Preset::Paper, Preset::Default] {
        let mut config = in_a_row(Filter::PhdMib, preset, 27);
        freeze(&mut config);
        (config.particles, config.motion.persistence, config.birth.probability) = (400_000, 1.0, 0.0);
        (config.phd_mib.true_positive, config.phd_mib.false_positive) = (0.7, 0.4);
        let (mut phd, mut bayes) = (Row::new(&config), Row::new(&forward(27, 0.7, 0.4)));
        // Each cell has another of the sequences of three measurements, twice over.
        for digit in [1, 3, 9, 1, 3, 9] {
            let masses: Vec<_> = (0..27).map(|cell| [HIT, MISS, UNSEEN][cell / digit % 3]).collect();
            phd.time += 0.1;
            assert_near(&phd.step(&masses), &bayes.step(&masses), 1e-3);
        }
    }
}

#[test]
fn hidden_space_settles_where_births_balance_deaths() {
    for (preset, particles) in [(Preset::Paper, 1000), (Preset::Default, 0)] {
        let mut config = in_a_row(Filter::PhdMib, preset, 1);
        (config.particles, config.motion.persistence, config.birth.probability) = (1000, 0.9, 0.2);
        let mut row = Row::new(&config);
        let settled = (0..50).fold(Vec::new(), |_, _| row.step(&[UNSEEN]));
        // r = 0.9 r + 0.2 (1 - 0.9 r).
        assert_near(&settled, &[0.2 / 0.28], 1e-4);
        assert_eq!(row.mapper.particles().unwrap().len(), particles);
    }
}
