//! `multi-model` (Yuan et al.).

use crate::support::*;
use dogm::tools::eval::{Sample, Subject, run_case};
use dogm::{Config, Filter, Layer, Preset};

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

#[test]
fn the_uniform_share_is_redrawn_and_weighed_by_the_range_rate() {
    let redrawn = |preset, masses, cues: &[_]| {
        let mut config = in_a_row(Filter::MultiModel, preset, 1);
        config.multi_model.redraw_share = 0.1;
        let mut row = Row::new(&config);
        row.step_with(&[[0.9, 0.0]], &doppler(5.0, 0.01, 1.0));
        row.step_with(&[masses], cues);
        row.mapper.particles().unwrap().filter(|particle| (particle.vx - 5.0).abs() > 0.05).count() as f32 / 90_000.0
    };
    assert_near(&[redrawn(Preset::Paper, [0.9, 0.0], &[]), redrawn(Preset::Paper, UNSEEN, &[])], &[0.1, 0.1], 0.002);
    assert_eq!(redrawn(Preset::Default, UNSEEN, &[]), 0.0);
    // The old particles fit only the unassociated half of this speed.
    assert_near(&[redrawn(Preset::Paper, [0.9, 0.0], &doppler(-5.0, 0.3, 0.5))], &[0.1 / (0.1 + 0.9 * 0.5)], 0.002);
}

/// The frames of the paper's scene in which an object is seen.
fn seen(config: &Config, radar: bool, name: &str) -> Vec<Sample> {
    let run = run_case(&Subject::open("t-junction").unwrap(), config, radar).unwrap();
    run.object(name).unwrap().series.iter().filter(|sample| sample.cells > 0).cloned().collect()
}

fn error(sample: &Sample) -> f64 {
    let ([vx, vy], [true_vx, true_vy]) = (sample.velocity.unwrap(), sample.true_velocity);
    (vx - true_vx).hypot(vy - true_vy)
}

#[test]
fn the_uniform_share_keeps_a_pedestrian_who_walks_on() {
    let [with, without] = [0.1, 0.0].map(|share| {
        let mut config = sized(Filter::MultiModel, Preset::Paper, [36.0, 24.0, 0.2], 100_000);
        config.multi_model.redraw_share = share;
        // A nearly constant velocity, and the velocity space of pedestrians.
        (config.motion.velocity_noise, config.birth.max_speed) = (0.2, 3.0);
        let mut samples = seen(&config, false, "pedestrian");
        // Its first second at walking speed.
        samples.retain(|sample| (6.65..7.55).contains(&sample.time));
        samples.iter().map(error).sum::<f64>() / samples.len() as f64
    });
    println!("velocity error {with:.2} m/s with the share, and {without:.2} m/s without");
    assert!(with < 0.7 && without > 1.5 * with, "half of its speed is 0.7 m/s");
}

#[test]
fn doppler_picks_up_an_emerging_cyclist_sooner() {
    let config = sized(Filter::MultiModel, Preset::Paper, [80.0, 30.0, 0.2], 100_000);
    let [with, without] = [true, false].map(|radar| {
        let samples = seen(&config, radar, "cyclist");
        let settled = samples.windows(3).find(|three| three.iter().all(|sample| error(sample) < 1.0)).unwrap();
        settled[0].time - samples[0].time
    });
    println!("within 1 m/s after {with:.1} s with radar, and after {without:.1} s without");
    assert!(with < 0.35 && without > with + 0.15);
}
