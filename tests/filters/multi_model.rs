//! `multi-model` (Yuan et al.).

use crate::support::*;
use dogm::tools::eval::{Sample, Subject, run_case};
use dogm::tools::sim::Scene;
use dogm::{CellDoppler, Config, Filter, Layer, Preset};

#[test]
fn the_occupancy_matches_a_hand_calculation() {
    let mut config = in_a_row(Filter::MultiModel, Preset::Paper, 1);
    (config.motion.persistence, config.multi_model.transition) = (0.9, 0.2);
    let mut row = Row::new(&config);
    assert_near(&row.step(&[[0.6, 0.2]]), &[0.6], 1e-6);
    // Predicted 0.54 and 0.16. Conflict 0.54·0.1 + 0.16·0.5 = 0.134; occupied 0.54·0.9 + 0.3·0.5; free 0.16·0.5 + 0.3·0.1.
    assert_near(&row.step(&[[0.5, 0.1]]), &[0.636 / 0.866], 1e-5);
    assert_near(&row.layer(Layer::Free), &[0.11 / 0.866], 1e-5);
}

/// The share of particles that no longer have the first speed of 5 m/s, and the share that have -5 m/s.
fn redrawn(heeds_doppler: bool, everywhere: bool, masses: [f32; 2], cues: &[CellDoppler]) -> [f32; 2] {
    let mut config = in_a_row(Filter::MultiModel, Preset::Paper, 1);
    (config.multi_model.heed_doppler, config.multi_model.births_everywhere) = (true, everywhere);
    let mut row = Row::new(&config);
    row.step_with(&[[0.9, 0.0]], &doppler(5.0, 0.001, 1.0));
    config.multi_model.heed_doppler = heeds_doppler;
    row.mapper.set_config(&config).unwrap();
    row.step_with(&[masses], cues);
    let speeds: Vec<_> = row.mapper.particles().unwrap().map(|particle| particle.vx).collect();
    let share = |of: f32, within| speeds.iter().filter(|&&speed| (speed - of).abs() < within).count() as f32 / 90_000.0;
    [1.0 - share(5.0, 0.005), share(-5.0, 1.0)]
}

#[test]
fn as_published_a_fixed_share_is_redrawn_uniformly_whatever_the_radar_says() {
    assert!(!Config::preset(Filter::MultiModel, Preset::Paper).multi_model.heed_doppler);
    // A tenth is redrawn, and a tenth of that falls in 2 of the 20 m/s.
    for (masses, cues) in [([0.9, 0.0], &[][..]), (UNSEEN, &[]), ([0.9, 0.0], &doppler(-5.0, 0.2, 0.5))] {
        assert_near(&redrawn(false, true, masses, cues), &[0.1, 0.01], 0.002);
    }
}

#[test]
fn by_default_the_range_rate_weighs_the_share_and_guides_it() {
    assert_eq!(redrawn(true, false, UNSEEN, &[]), [0.0; 2]);
    // The old particles fit only the unassociated half of this speed. Half of the new ones take it.
    let share = 0.1 / (0.1 + 0.9 * 0.5);
    assert_near(&redrawn(true, false, [0.9, 0.0], &doppler(-5.0, 0.2, 0.5)), &[share, share * 0.55], 0.003);
}

#[test]
fn as_published_radar_adds_no_occupancy() {
    let config = sized(Filter::MultiModel, Preset::Paper, [36.0, 24.0, 0.2], 10_000);
    let [with, without] = [true, false].map(|radar| {
        let mut occupied = Vec::new();
        play(&Scene::builtin("t-junction").unwrap(), &config, radar, 1, |_, mapper, _| {
            occupied.extend(mapper.layer(Layer::Occupied).unwrap());
        });
        occupied
    });
    assert!(with.iter().sum::<f32>() > 10.0 && with == without);
}

/// For each of `N` seeds of the paper's scene up to `end`, the frames in which an object is seen.
fn seen<const N: usize>(config: &Config, radar: bool, name: &str, end: f64) -> [Vec<Sample>; N] {
    let mut scene = Scene::builtin("t-junction").unwrap();
    scene.duration = end;
    let (subject, mut config) = (Subject::from(scene), config.clone());
    std::array::from_fn(|seed| {
        config.seed = seed as u64;
        let run = run_case(&subject, &config, radar).unwrap();
        run.object(name).unwrap().series.iter().filter(|sample| sample.cells > 0).cloned().collect()
    })
}

fn error(sample: &Sample) -> [f64; 2] {
    [0, 1].map(|axis| sample.velocity.unwrap()[axis] - sample.true_velocity[axis])
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

#[test]
fn the_uniform_share_keeps_a_pedestrian_who_walks_on() {
    let [with, without] = [0.1, 0.0].map(|share| {
        let mut config = sized(Filter::MultiModel, Preset::Paper, [36.0, 24.0, 0.2], 100_000);
        config.multi_model.redraw_share = share;
        // A nearly constant velocity, and the velocity space of pedestrians.
        (config.motion.velocity_noise, config.birth.max_speed) = (0.2, 3.0);
        // Its first second at walking speed.
        seen::<5>(&config, false, "pedestrian", 7.5).map(|mut samples| {
            samples.retain(|sample| sample.time > 6.65);
            mean(samples.iter().map(error).map(|[x, y]| x.hypot(y)))
        })
    });
    println!("velocity errors {with:.2?} m/s with the share, and {without:.2?} m/s without");
    assert!(with.iter().all(|&error| error < 0.7), "half of its speed is 0.7 m/s");
    assert!(mean(without.into_iter()) > 1.5 * mean(with.into_iter()));
}

#[test]
fn range_rate_sharpens_an_emerging_cyclists_speed_from_its_fifth_frame() {
    let config = sized(Filter::MultiModel, Preset::Paper, [68.0, 16.0, 0.2], 250_000);
    let [with, without] = [true, false].map(|radar| {
        let runs = seen::<10>(&config, radar, "cyclist", 5.5);
        [1..4, 4..7].map(|frames| {
            // It rides away along the beam.
            let along = |sample: &Sample| {
                let ([x, y], [vx, vy]) = (error(sample), sample.true_velocity);
                (x * vx + y * vy).abs() / vx.hypot(vy)
            };
            let mut errors: Vec<_> = runs.iter().flat_map(|samples| &samples[frames.clone()]).map(along).collect();
            errors.sort_by(f64::total_cmp);
            errors[errors.len() / 2]
        })
    });
    println!("median errors in frames 2 to 4 and 5 to 7: {with:.2?} m/s with radar, and {without:.2?} m/s without");
    assert!(with[1] < 0.2 && with[1] < 0.5 * without[1]);
}
