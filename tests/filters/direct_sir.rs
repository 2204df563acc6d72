//! `direct-sir` in 2D (Teeuwen, chapter 2).

use crate::support::*;
use dogm::config::Simd;
use dogm::tools::eval::{Subject, run_case};
use dogm::tools::sim::Scene;
use dogm::{Config, Filter, Layer, Mapper, Pose, Preset};

/// The published filter on a row, with its particles spread evenly.
fn spread(cells: usize, change: impl FnOnce(&mut Config)) -> Row {
    let mut config = in_a_row(Filter::DirectSir, Preset::Paper, cells);
    // The wheel's own noise in a share is then under 0.001.
    config.particles = 900_000;
    change(&mut config);
    let mut row = Row::new(&config);
    row.step(&vec![UNSEEN; cells]);
    row
}

/// Each cell's share of the particles.
fn shares(row: &mut Row) -> Vec<f32> {
    let (window, particles) = (row.mapper.window(), row.mapper.config().particles);
    let mut counts = vec![0u32; window.columns()];
    row.mapper.particles().unwrap().for_each(|p| counts[window.cell_at([p.x, p.y]).unwrap()[1]] += 1);
    counts.iter().map(|&count| count as f32 / particles as f32).collect()
}

#[test]
fn log_odds_decay_up_to_a_limit_and_follow_the_window() {
    let mut row = Row::new(&in_a_row(Filter::DirectSir, Preset::Default, 3));
    let (masses, at_limit) = ([UNSEEN, [0.0, 0.6], [0.0, 1.0]], 1.0 / (1.0 + 5f32.exp()));
    // Odds of 1/4, then 1/4·√(1/4), then √(1/8), then its root.
    assert_near(&row.step(&masses), &[0.5, 0.2, at_limit], 1e-4);
    assert_near(&row.step(&masses), &[0.5, 1.0 / 9.0, at_limit], 1e-4);
    row.pose = Pose::planar(1.0, 0.0, 0.0).unwrap();
    assert_near(&row.step(&[UNSEEN; 3]), &[1.0 / (1.0 + 8f32.sqrt()), 1.0 / (1.0 + 2.5f32.exp()), 0.5], 1e-4);
    row.pose = Pose::identity();
    assert_near(&row.step(&[UNSEEN; 3]), &[0.5, 1.0 / (1.0 + 8f32.powf(0.25)), 1.0 / (1.0 + 1.25f32.exp())], 1e-4);
}

#[test]
fn the_shaped_model_differs_in_front_of_a_detection_and_behind_it() {
    let mut row = Row::new(&in_a_row(Filter::DirectSir, Preset::Default, 3));
    // The greater of y₁ = 0.5 - 0.5·free and y₂ = occupied in front, and y₃ = 0.5 + 0.5·y₂ behind.
    assert_near(&row.step(&[[0.1, 0.6], [0.7, 0.2], [0.7, 0.0]]), &[0.2, 0.7, 0.85], 1e-4);
}

#[test]
fn position_and_density_share_the_weight_and_particles_prevail_from_one_half() {
    let mut row = spread(3, |config| config.direct_sir.new_weight_share = 1.0);
    let occupied = row.step(&[[0.9, 0.0], [0.3, 0.0], UNSEEN]);
    // Half by position, 3/4, 1/4 and 0, and half by density, 1/3 each. The last cell is under half as full as the first.
    assert_near(&shares(&mut row), &[13.0 / 24.0, 7.0 / 24.0, 4.0 / 24.0], 0.005);
    assert_near(&occupied, &[1.0, 7.0 / 13.0, 0.5], 0.015);
}

#[test]
fn weights_are_remembered() {
    let mut row = spread(3, |_| {});
    row.step(&[[0.9, 0.0], [0.3, 0.0], UNSEEN]);
    // Half of the shares above, and half of the even ones before them.
    assert_near(&shares(&mut row), &[7.0 / 16.0, 5.0 / 16.0, 4.0 / 16.0], 0.005);
    // Density and the remembered weight both go with the count, so the shares go with its square.
    row.step(&[UNSEEN; 3]);
    assert_near(&shares(&mut row), &[49.0 / 90.0, 25.0 / 90.0, 16.0 / 90.0], 0.01);
}

#[test]
fn the_velocity_weight_picks_the_measured_speed() {
    let mut row = spread(1, |config| {
        let own = &mut config.direct_sir;
        (own.position_weight, own.density_weight, own.new_weight_share) = (0.0, 0.0, 1.0);
    });
    row.step_with(&[[0.9, 0.0]], &doppler(3.0, 0.5, 1.0));
    // A uniform prior times the likelihood.
    assert_near(&row.layer(Layer::Vx), &[3.0], 0.05);
    let within_sigma = row.mapper.particles().unwrap().filter(|particle| (particle.vx - 3.0).abs() < 0.5).count();
    assert_near(&[within_sigma as f32 / 900_000.0], &[0.683], 0.02);
}

#[test]
fn each_empty_cell_gets_a_particle() {
    let mut row = spread(20, |config| {
        (config.particles, config.direct_sir.density_weight, config.direct_sir.new_weight_share) = (1000, 0.0, 1.0);
    });
    let mut masses = [UNSEEN; 20];
    masses[7] = [0.9, 0.0];
    row.step(&masses);
    // A new particle replaces a random one, which may have been the only one of its own cell.
    let shares = shares(&mut row);
    assert!(shares.iter().filter(|&&share| share == 0.0).count() <= 1 && shares[7] > 0.97, "{shares:?}");
}

#[test]
fn by_default_it_tracks_traffic_in_2d() {
    let config = sized(Filter::DirectSir, Preset::Default, [80.0, 30.0, 0.2], 150_000);
    let metrics = run_case(&Subject::open("t-junction").unwrap(), &config, true).unwrap().metrics;
    assert!(metrics.found_half > Some(0.5) && metrics.false_half < Some(0.05), "{metrics:?}");
    assert!(metrics.v_error.unwrap() < 1.0, "{metrics:?}");
}

fn assert_valid(mapper: &mut Mapper) {
    for &layer in Layer::ESTIMATED {
        assert!(mapper.layer(layer).unwrap().iter().all(|value| value.is_finite()), "{layer:?}");
    }
    let layers = mapper.layers().unwrap();
    assert!(layers.occupied.iter().zip(&layers.free).all(|(&o, &f)| o >= 0.0 && f >= 0.0 && o + f <= 1.0));
    assert!(layers.dynamic.iter().all(|value| (0.0..=1.0).contains(value)));
}

fn save_and_restore(mapper: &mut Mapper) {
    let state = mapper.save().unwrap();
    mapper.restore(&state).unwrap();
}

#[test]
fn threads_vectors_and_snapshots_do_not_change_a_bit() {
    let scene = Scene::builtin("street").unwrap();
    for preset in [Preset::Default, Preset::Paper] {
        let last_state = |threads, simd, restores: bool| {
            let mut config = sized(Filter::DirectSir, preset, [40.0, 20.0, 0.2], 30_000);
            (config.threads, config.simd) = (threads, simd);
            let mut state = Vec::new();
            play(&scene, &config, true, 8, |frame, mapper, _| {
                if restores {
                    save_and_restore(mapper);
                }
                if frame == 5 {
                    // With no detection, the count of a full cell comes from the state.
                    let (time, pose) = mapper.layers().map(|layers| (layers.time, layers.world_from_vehicle)).unwrap();
                    mapper.step(time, pose, &[]).unwrap();
                }
                assert_valid(mapper);
                state = mapper.save().unwrap();
            });
            state
        };
        let plain = last_state(1, Simd::Auto, false);
        assert!(plain == last_state(3, Simd::Baseline, false) && plain == last_state(2, Simd::Avx2, true), "{preset}");
    }
}

#[test]
fn extremes_leave_valid_layers() {
    for preset in [Preset::Default, Preset::Paper] {
        for (particles, share, weight) in [(1, 0.1, 1.0), (2, 1.0, 1.0), (500, 0.0, 0.0), (500, 1.0, 1000.0)] {
            let mut config = in_a_row(Filter::DirectSir, preset, 5);
            (config.particles, config.birth.share) = (particles, share);
            let own = &mut config.direct_sir;
            (own.position_weight, own.velocity_weight, own.density_weight) = (weight, weight, weight);
            let mut row = Row::new(&config);
            for (dt, x, masses) in [
                (0.0, 0.0, UNSEEN),
                (0.1, 0.0, [1.0, 0.0]),
                (0.0, 0.0, [0.0, 1.0]),
                (0.1, -2.0, [1e-30, 0.0]),
                (1e6, -2.0, UNSEEN),
                (0.1, 1e4, [1.0, 0.0]),
                (0.0, 1e4, UNSEEN),
            ] {
                (row.time, row.pose) = (row.time + dt, Pose::planar(x, 0.0, 0.0).unwrap());
                row.step_with(&[masses; 5], &doppler(100.0, 0.01, 1.0));
                assert_valid(&mut row.mapper);
                save_and_restore(&mut row.mapper);
            }
        }
    }
}

#[test]
fn as_published_each_particle_has_its_cells_whole_weight_for_position() {
    for (shares_detections, expected) in [(false, [0.9, 0.1]), (true, [0.75, 0.25])] {
        let mut row = spread(2, |config| {
            let own = &mut config.direct_sir;
            (own.density_weight, own.new_weight_share, own.share_detections) = (0.0, 1.0, shares_detections);
        });
        // The odds of 3 to 1 count once for each step, or once in all.
        (0..2).for_each(|_| _ = row.step(&[[0.9, 0.0], [0.3, 0.0]]));
        assert_near(&shares(&mut row), &expected, 0.005);
    }
}
