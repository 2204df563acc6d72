//! The ROC against hand counts, and OSPA and GOSPA against Stone Soup.

use approx::assert_abs_diff_eq;
use dogm::tools::eval::{Roc, gospa, ospa};

#[test]
fn ospa_and_gospa_equal_stone_soups() {
    // Pairing the nearest two first, (2, 0) and (1.2, 0.1), is not optimal.
    let truths = [[0.0, 0.0], [2.0, 0.0], [10.0, 5.0], [-7.0, 3.0]];
    let tracks = [[1.2, 0.1], [3.5, -0.4], [10.3, 4.1], [30.0, 30.0], [-20.0, 1.0], [-6.0, 7.0]];
    // From OSPAMetric and GOSPAMetric of Stone Soup 1.9.1.
    for (cutoff, order, count, expected) in [
        (5.0, 2.0, 6, [3.4583232931581165, 6.838128398911504]),
        (5.0, 1.0, 6, [2.9713943085289007, 12.828365851173405]),
        (2.0, 2.0, 3, [1.4798648586948744, 2.6]),
        (10.0, 3.0, 4, [6.312892830050557, 10.021092719384757]),
    ] {
        let measured = [ospa, gospa].map(|distance| distance(&truths, &tracks[..count], cutoff, order));
        assert_abs_diff_eq!(measured[..], expected[..], epsilon = 1e-9);
    }
}

#[test]
fn empty_sets_cost_the_cut_off() {
    assert_eq!([ospa, gospa].map(|distance| distance(&[], &[], 5.0, 1.0)), [0.0, 0.0]);
    assert_eq!([ospa, gospa].map(|distance| distance(&[], &[[0.0; 2]; 3], 5.0, 1.0)), [5.0, 7.5]);
}

#[test]
fn the_threshold_lets_through_at_most_the_false_rate() {
    // Of the 200 static scores 0 to 199, two may lie above the threshold.
    let roc = Roc::new(vec![50.0, 197.0, 197.5, 300.0], (0..200u8).map(f32::from).collect());
    assert_eq!((roc.threshold(0.01), roc.found(0.01)), (Some(197.0), Some(0.5)));
    assert_eq!((roc.found(0.0), roc.found(1.0)), (Some(0.25), Some(1.0)));
}

#[test]
fn ties_and_missing_classes_earn_nothing() {
    assert_eq!(Roc::new(vec![1.0; 10], [vec![1.0; 2], vec![0.0; 98]].concat()).found(0.01), Some(0.0));
    assert_eq!(Roc::new(vec![1.0; 10], [vec![1.0; 1], vec![0.0; 99]].concat()).found(0.01), Some(1.0));
    assert_eq!(Roc::new(vec![1.0], vec![]).found(0.01), None);
    assert_eq!(Roc::new(vec![], vec![1.0]).found(0.01), None);
}
