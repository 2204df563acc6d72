//! The single update of section IV-B and the crossing of section IV-D in Granström et al.

use crate::setup::{birth, distance, mean_and_variance, paper_config, update_once};
use crate::study::{Truth, scan_of};
use approx::assert_abs_diff_eq;
use dogm::track::{PointTracker, Update};
use rand::SeedableRng;
use rand_pcg::Pcg64;

/// Three detected targets, a missed one, a detected birth and a missed birth. The paper gives no coordinates.
const PLACES: [[f64; 2]; 6] = [[0.0, 0.0], [300.0, 0.0], [600.0, 0.0], [0.0, 300.0], [300.0, 300.0], [600.0, 300.0]];
const SCAN: [[f64; 2]; 7] =
    [[5.0, -8.0], [290.0, 4.0], [607.0, 9.0], [310.0, 295.0], [150.0, 150.0], [450.0, 160.0], [-150.0, 100.0]];

/// The weight at each place, and the tracker.
fn single_update(update: Update) -> ([f64; 6], PointTracker) {
    let predicted = (0..).zip(PLACES).map(|(index, [x, y])| {
        if index < 4 { birth(0.98, [x, y, 0.0, 0.0], 12.0, 5.0) } else { birth(0.1, [x, y, 0.0, 0.0], 12.0, 10.0) }
    });
    let (tracks, tracker) = update_once(&paper_config(update), &predicted.collect::<Vec<_>>(), &SCAN);
    let weight = |place| tracks.iter().filter(|it| distance([it.x, it.y], place) < 50.0).map(|it| it.existence).sum();
    let weights = PLACES.map(weight);
    let [predicted, posterior] =
        [tracker.predicted_cardinality(), tracker.posterior_cardinality()].map(|it| mean_and_variance(&it));
    println!("{update}: weights {weights:.3?}, predicted {predicted:.2?}, posterior {posterior:.2?}");
    (weights, tracker)
}

#[test]
fn the_mop_update_meets_the_four_expectations() {
    let ([a, b, c, missed, detected_birth, missed_birth], _) = single_update(Update::Mop);
    assert!([a, b, c].iter().all(|weight| (0.99..=1.0).contains(weight)));
    assert!((0.9..0.98).contains(&missed));
    assert!((0.3..0.8).contains(&detected_birth));
    assert!(missed_birth < 0.03);
}

#[test]
fn the_standard_update_is_biased_and_drops_the_missed_target() {
    let ([a, b, c, missed, ..], _) = single_update(Update::GmPhd);
    assert_abs_diff_eq!([a, b, c][..], [1.2; 3][..], epsilon = 0.05);
    assert_abs_diff_eq!(missed, 0.25, epsilon = 0.01);
}

#[test]
fn both_updates_expect_as_many_targets_but_mop_is_surer() {
    let trackers = [Update::Mop, Update::GmPhd].map(|update| single_update(update).1);
    let [mop, standard] = trackers.each_ref().map(|tracker| mean_and_variance(&tracker.predicted_cardinality()));
    assert_abs_diff_eq!([mop.0, standard.0, standard.1][..], [4.12; 3][..], epsilon = 1e-6);
    assert_abs_diff_eq!(mop.1, 4.0 * 0.98 * 0.02 + 2.0 * 0.1 * 0.9, epsilon = 1e-9);
    let [mop, standard] = trackers.each_ref().map(|tracker| mean_and_variance(&tracker.posterior_cardinality()));
    assert_abs_diff_eq!(mop.0, standard.0, epsilon = 0.05 * standard.0);
    assert!(mop.1 < standard.1 / 10.0);
}

/// Whether each of two targets, which meet after 20 s, has the same identity 10 s before and 10 s after.
fn crossing_keeps_identities(update: Update, seed: u64) -> bool {
    let starts = [[-400.0, -200.0, 20.0, 10.0], [-400.0, 200.0, 20.0, -10.0]];
    let mut tracker = PointTracker::new(&paper_config(update)).unwrap();
    tracker.set_births(&starts.map(|start| birth(0.9, start, 10.0, 3.0)));
    let mut random = Pcg64::seed_from_u64(seed);
    let mut identities = Vec::new();
    for time in (0..=30).map(f64::from) {
        let truth: Truth = starts.iter().map(|[x, y, vx, vy]| [x + vx * time, y + vy * time]).collect();
        let tracks = tracker.update(time, &scan_of(&truth, &mut random)).unwrap();
        let at = |&place| tracks.iter().find(|it| distance([it.x, it.y], place) < 60.0).map(|it| it.id);
        identities.push(truth.iter().map(at).collect::<Option<Vec<_>>>());
        tracker.set_births(&[]);
    }
    identities[10].is_some() && identities[10] == identities[30]
}

#[test]
fn crossing_targets_keep_their_identities() {
    let [mop, exact, standard] = [Update::Mop, Update::MopExact, Update::GmPhd]
        .map(|update| (0..100).filter(|&seed| crossing_keeps_identities(update, seed)).count());
    println!("of 100 crossings, identities are kept in {mop} (mop), {exact} (mop-exact) and {standard} (gm-phd)");
    assert!(mop >= 80 && exact >= 80);
    assert!(standard < mop / 2);
}
