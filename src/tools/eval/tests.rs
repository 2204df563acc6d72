//! The scorer on maps that are painted by hand.

use super::Run;
use super::case::Scorer;
use super::tracks::Track;
use crate::tools::sim::{Body, Footprint, Hit};
use crate::{Layer, Layers, Pose, Window};
use approx::assert_abs_diff_eq;
use ndarray::Array2;

/// 20 by 10 cells of 1 m around the origin.
fn window() -> Window {
    Window::new(20, 10, 1.0)
}

/// What the scorer is given in one frame.
struct Frame {
    layers: [Array2<f32>; Layer::COUNT],
    forecast: Array2<f32>,
    bodies: Vec<Body>,
    hits: Vec<Hit>,
    tracks: Vec<Track>,
}

impl Frame {
    /// Adds a small body, with lidar returns at `seen`.
    fn body(&mut self, centre: [f64; 2], velocity: [f64; 2], seen: &[[f64; 2]]) {
        let (id, footprint) =
            (self.bodies.len(), Footprint { centre, yaw: 0.0, length: 0.8, width: 0.8, round: false });
        self.bodies.push(Body { id, footprint, height: 1.0, velocity, yaw_rate: 0.0 });
        self.hits.extend(seen.iter().map(|&position| Hit { position, body: id }));
    }

    fn paint(&mut self, point: [f64; 2], values: &[(Layer, f32)]) {
        for &(layer, value) in values {
            self.layers[layer as usize][window().cell_at(point).unwrap()] = value;
        }
    }
}

/// Scores the frames `0..=last` at 10 Hz, with Unix stamps.
fn score(last: u32, is_complete: bool, fill: impl Fn(u32, &mut Frame)) -> Run {
    let mut scorer = Scorer::new(["a", "b", "c", "d"].map(String::from).into(), is_complete);
    for index in 0..=last {
        let zeros = || Array2::zeros((10, 20));
        let layers = std::array::from_fn(|_| zeros());
        let mut frame = Frame { layers, forecast: zeros(), bodies: vec![], hits: vec![], tracks: vec![] };
        fill(index, &mut frame);
        let data = frame.layers.each_ref().map(|layer| layer.as_slice().unwrap());
        let layers = Layers::new(window(), 1.7e9 + f64::from(index) / 10.0, Pose::identity(), data);
        if let Some(seconds) = scorer.add(&layers, &frame.tracks, &frame.bodies, &frame.hits) {
            assert_abs_diff_eq!(seconds, 1.0, epsilon = 1e-5);
            scorer.set_forecast(frame.forecast.view());
        }
    }
    scorer.finish()
}

const A: [f64; 2] = [0.5, 0.5];
const B: [f64; 2] = [1.5, 0.5];
const C: [f64; 2] = [5.5, 3.5];
const FAST: [f64; 2] = [2.0, 0.0];

#[test]
fn a_mover_counts_once_it_has_been_seen_for_a_second() {
    // Seen in frames 3 to 7 and from 12 on, its first second is over at frame 17.
    let run = score(20, true, |index, frame| {
        let is_seen = (3..8).contains(&index) || index >= 12;
        frame.body(A, FAST, if is_seen { &[A, A, B, [50.0, 0.0]] } else { &[] });
        frame.body(C, [0.0; 2], &[C]);
        frame.body([-3.5, 0.5], [0.9, 0.0], &[[-3.5, 0.5]]);
    });
    let counts: Vec<_> = run.objects.iter().map(|object| (object.moving_cells, object.static_cells)).collect();
    assert_eq!(counts, [(4 * 2, 0), (0, 11), (0, 0)]);
}

#[test]
fn a_cell_shared_by_a_mover_and_a_wall_is_left_out() {
    let run = score(10, true, |_, frame| {
        frame.body(A, FAST, &[A, B]);
        frame.body(C, [0.0; 2], &[B, C]);
        frame.paint(B, &[(Layer::Dynamic, 1.0)]);
        frame.paint(A, &[(Layer::Dynamic, 0.5)]);
    });
    let metrics = run.metrics;
    assert_eq!((metrics.found, metrics.found_half, metrics.false_half), (Some(1.0), Some(0.0), Some(0.0)));
}

#[test]
fn velocity_and_nees_follow_the_mixture_of_cells() {
    // The mean is (3, 1). The covariance is [[0.5 + 1, 0.25], [0.25, 0.5]], whose determinant is 11/16.
    let run = score(11, true, |index, frame| {
        frame.body(A, if index == 11 { [3.0, -2.0] } else { FAST }, &[A, B]);
        for (point, vx) in [(A, 2.0), (B, 4.0)] {
            frame.paint(point, &[(Layer::Vx, vx), (Layer::Vy, 1.0)]);
            frame.paint(point, &[(Layer::VarVx, 0.5), (Layer::VarVy, 0.5), (Layer::CovVxy, 0.25)]);
        }
    });
    let series = &run.objects[0].series;
    assert_eq!((series[10].velocity, series[10].sigma), (Some([3.0, 1.0]), Some([1.5f64.sqrt(), 0.5f64.sqrt()])));
    assert_abs_diff_eq!(series[10].nees.unwrap(), (0.5 - 2.0 * 0.25 + 1.5) * 16.0 / 11.0, epsilon = 1e-9);
    assert_abs_diff_eq!(series[11].nees.unwrap(), 9.0 * 1.5 * 16.0 / 11.0, epsilon = 1e-9);
    assert_abs_diff_eq!(run.metrics.v_error.unwrap(), (2f64.sqrt() + 3.0) / 2.0, epsilon = 1e-12);
    assert_abs_diff_eq!(run.metrics.v_sigma.unwrap(), (1.5f64 + 0.5).sqrt(), epsilon = 1e-12);
    assert_eq!(run.metrics.nees_ok, Some(0.5));
    assert_abs_diff_eq!(run.metrics.nees.unwrap(), (1.5 + 13.5) / 2.0 * 16.0 / 11.0, epsilon = 1e-9);
}

#[test]
fn a_wrong_velocity_with_no_variance_is_inconsistent() {
    let run = score(10, true, |_, frame| frame.body(A, FAST, &[A]));
    assert_eq!(run.metrics.nees_ok, Some(0.0));
    assert!(run.objects[0].series[10].nees.unwrap().is_finite());
}

#[test]
fn map_figures_follow_teeuwens_equations() {
    // Of 200 cells, two are occupied. One is right, one unknown, and a free one has a probability of 0.75.
    let fill = |_, frame: &mut Frame| {
        frame.body(A, [0.0; 2], &[]);
        frame.body(C, [0.0; 2], &[]);
        frame.layers[Layer::Free as usize].fill(1.0);
        for (point, occupied) in [(A, 1.0), (C, 0.0), (B, 0.5)] {
            frame.paint(point, &[(Layer::Occupied, occupied), (Layer::Free, 0.0)]);
        }
    };
    let metrics = score(10, true, fill).metrics;
    assert_abs_diff_eq!(metrics.map_score.unwrap(), (198.0 + 1.5f64.log2() + 1.25f64.log2()) / 200.0, epsilon = 1e-7);
    assert_abs_diff_eq!(metrics.map_error.unwrap(), (0.5 + 0.75) / 200.0, epsilon = 1e-7);
    assert_eq!((metrics.map_fpr, metrics.map_fnr), (Some(1.0 / 198.0), Some(0.5)));
    assert_eq!(score(10, false, fill).metrics.map_score, None);
}

#[test]
fn tracks_are_paired_one_to_one_with_movers() {
    let fill = |index, frame: &mut Frame| {
        frame.body(A, FAST, &[A]);
        frame.body(C, [0.0; 2], &[C]);
        let tracks: &[_] = match index {
            10 => &[(1, A)],
            11 => &[(1, A), (2, B)],
            13 => &[(3, B), (4, C), (5, [-8.0, 0.0])],
            _ => &[],
        };
        frame.tracks = tracks.iter().map(|&(id, position)| Track { id, position }).collect();
    };
    let metrics = score(13, true, fill).metrics;
    assert_eq!((metrics.tracked, metrics.real, metrics.id_changes), (Some(0.75), Some(0.5), Some(1.0)));
    assert_eq!(metrics.ghosts, Some(3.0 / 4.0));
    assert_abs_diff_eq!(metrics.ospa.unwrap(), (12.5f64.sqrt() + 5.0 + 17f64.sqrt()) / 4.0, epsilon = 1e-9);
    assert_abs_diff_eq!(metrics.gospa.unwrap(), (2.0 * 12.5f64.sqrt() + 26f64.sqrt()) / 4.0, epsilon = 1e-9);
    assert_eq!(score(13, false, fill).metrics.real, Some(0.6), "a track on nothing labelled is left out");
}

#[test]
fn the_forecast_is_scored_where_a_mover_enters_and_leaves() {
    let at = |index| [-8.5 + 0.4 * f64::from(index), 0.5];
    let run = score(20, true, |index, frame| {
        frame.body(at(index), [4.0, 0.0], &[at(index)]);
        frame.paint(at(index), &[(Layer::Occupied, 0.75)]);
        frame.forecast[window().cell_at(at(index + 10)).unwrap()] = 0.5;
        frame.forecast[window().cell_at(at(index)).unwrap()] = 0.125;
    });
    assert_abs_diff_eq!(run.metrics.forecast.unwrap(), (0.5 + 0.125) / (1.0 + 0.75), epsilon = 1e-12);
    assert_eq!(run.metrics.entered, Some(0.5));
}

#[test]
fn the_delay_is_the_time_in_view_until_most_cells_move() {
    let run = score(20, true, |index, frame| {
        // Hidden in frames 3 and 4, half moving from frame 5, and wholly from frame 8.
        frame.body(A, FAST, if (3..5).contains(&index) { &[] } else { &[A, B] });
        frame.paint(A, &[(Layer::Dynamic, f32::from(index >= 5))]);
        frame.paint(B, &[(Layer::Dynamic, f32::from(index >= 8))]);
        frame.body(C, FAST, &[C]);
    });
    let delays: Vec<_> = run.objects.iter().map(|object| object.metrics.delay.unwrap()).collect();
    assert_abs_diff_eq!(delays[..], [0.6, 2.0][..], epsilon = 1e-5);
    assert_abs_diff_eq!(run.metrics.delay.unwrap(), 1.3, epsilon = 1e-5);
}

#[test]
fn the_brier_score_is_best_for_the_true_probability_and_charges_for_a_wrong_place() {
    // Each forecast is for A and C, and the mover comes to one in one run and to the other in the next.
    let brier = |places: [[f64; 2]; 2], probability: f32| {
        let outcomes = [A, C].map(|end| {
            let fill = |index, frame: &mut Frame| {
                let at = if index < 20 { [-5.5, 0.5] } else { end };
                frame.body(at, FAST, &[at]);
                frame.layers[Layer::MeasuredFree as usize].fill(0.8);
                places.iter().for_each(|&place| frame.forecast[window().cell_at(place).unwrap()] = probability);
            };
            score(20, true, fill).metrics.brier.unwrap()
        });
        (outcomes[0] + outcomes[1]) / 2.0
    };
    // (1 - p)² + p² at the right places, and 1 + 2 p² at wrong ones.
    assert_eq!([0.0, 0.25, 0.5, 0.75, 1.0].map(|p| brier([A, C], p)), [1.0, 0.625, 0.5, 0.625, 1.0]);
    assert_eq!(brier([[-8.5, -3.5], [8.5, -3.5]], 0.5), 1.5);
}
