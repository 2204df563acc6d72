//! Point-to-plane registration by Gauss-Newton steps, with the robust weight of Geman and McClure.

use super::surfels::Surfels;
use crate::grid::Pose;
use nalgebra::{Matrix6, UnitQuaternion, Vector3, Vector6};

/// The scale of the robust weight in each round, as a share of a voxel's edge.
const SCALES: [f64; 4] = [0.8, 0.4, 0.2, 0.1];
/// A round ends after this many steps, or with one shorter than this share of its scale.
const MAX_STEPS: usize = 8;
const SETTLED: f64 = 0.005;
/// A direction of motion is measured if the points that face it weigh this much, plus this share of all that face any
/// other. The noise of the planes' normals gives a corridor less.
const MEASURED: [f64; 2] = [1.5, 0.004];
/// An angle counts as the shift that it makes at this many voxels.
const LEVER: f64 = 10.0;
/// With no motion to go by, speeds along x and y up to these are tried, in m/s, in at most this many steps of a voxel.
const SPEEDS: [f64; 2] = [40.0, 8.0];
const MAX_TRIED: f64 = 12.0;
/// A start that moves must match this many times as well as the one that stays.
const MOVING_MARGIN: f64 = 1.03;
/// A sensor that has stood so far has moved once this many times as many of the points that face that way say so.
const CLEAR_MARGIN: f64 = 1.5;
/// The search uses about this many points.
const SEARCH_POINTS: usize = 1000;

/// The pose that lays `points` on the surfels, and whether they leave a level direction open. If `dt` is given,
/// `predicted` is the pose of that long ago.
pub fn align(
    surfels: &Surfels,
    points: &[Vector3<f64>],
    predicted: Pose,
    is_planar: bool,
    dt: Option<f64>,
) -> (Pose, bool) {
    let problem = Problem { surfels, points, is_planar };
    let start = dt.map_or(predicted, |dt| problem.search(predicted, dt));
    let mut pose = problem.refine(start);
    // What the points leave open stays as predicted, wherever the search or the wider rounds have put it.
    let Equations { information, .. } = problem.equations(&pose, SCALES[SCALES.len() - 1] * surfels.edge);
    let level = information.fixed_view::<2, 2>(0, 0).into_owned();
    let Some(eigen) = level.try_symmetric_eigen(1e-9, 50) else { return (predicted, true) };
    let mut is_degenerate = false;
    for (&weight, direction) in eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()) {
        if weight < MEASURED[0] + MEASURED[1] * level.trace() {
            let direction = Vector3::new(direction.x, direction.y, 0.0);
            let back = Vector3::from(predicted.translation()) - Vector3::from(pose.translation());
            (pose, is_degenerate) = (moved(&pose, direction * direction.dot(&back), Vector3::zeros()), true);
        }
    }
    (pose, is_degenerate)
}

/// Whether the points speak as well for the position of `still` as for that of `pose`. A passing car speaks for `pose`.
pub fn may_stand(surfels: &Surfels, points: &[Vector3<f64>], still: &Pose, pose: &Pose) -> bool {
    let way = Vector3::from(pose.translation()) - Vector3::from(still.translation());
    let facing = |pose: &Pose| {
        let problem = Problem { surfels, points, is_planar: false };
        let Equations { information, .. } = problem.equations(pose, SCALES[SCALES.len() - 1] * surfels.edge);
        way.dot(&(information.fixed_view::<3, 3>(0, 0) * way))
    };
    facing(pose) <= CLEAR_MARGIN * facing(&moved(pose, -way, Vector3::zeros()))
}

/// Shifts a pose and turns it about its own origin, along the world's axes.
fn moved(pose: &Pose, shift: Vector3<f64>, turn: Vector3<f64>) -> Pose {
    let rotation = UnitQuaternion::from_scaled_axis(turn) * UnitQuaternion::new_normalize(pose.quaternion().into());
    Pose::new((Vector3::from(pose.translation()) + shift).into(), rotation.coords.into()).unwrap_or(*pose)
}

#[derive(Clone, Copy)]
struct Problem<'a> {
    surfels: &'a Surfels,
    points: &'a [Vector3<f64>],
    is_planar: bool,
}

/// The normal equations for a shift and a turn, and the sum of the weights of the points on upright planes.
#[derive(Default)]
struct Equations {
    information: Matrix6<f64>,
    gradient: Vector6<f64>,
    matched: f64,
}

impl Problem<'_> {
    fn equations(&self, pose: &Pose, scale: f64) -> Equations {
        let (origin, mut sums) = (Vector3::from(pose.translation()), Equations::default());
        for point in self.points {
            let lever = Vector3::from(pose.rotate((*point).into()));
            let Some((normal, distance)) = self.surfels.plane_at(&(origin + lever)) else { continue };
            let turn = lever.cross(&normal) / (LEVER * self.surfels.edge);
            let row = Vector6::new(normal.x, normal.y, normal.z, turn.x, turn.y, turn.z);
            let weight = (1.0 + (distance / scale).powi(2)).powi(-2);
            sums.information += row * weight * row.transpose();
            sums.gradient += row * (weight * distance);
            sums.matched += weight * (1.0 - normal.z * normal.z);
        }
        sums
    }

    fn refine(&self, mut pose: Pose) -> Pose {
        for scale in SCALES.map(|share| share * self.surfels.edge) {
            for _ in 0..MAX_STEPS {
                let Equations { information, gradient, .. } = self.equations(&pose, scale);
                // The damping holds what nothing measures.
                let Some(factor) = (information + Matrix6::identity() * MEASURED[0]).cholesky() else { return pose };
                let mut step = -factor.solve(&gradient);
                if self.is_planar {
                    step.fixed_rows_mut::<3>(2).fill(0.0);
                }
                let turn = step.fixed_rows::<3>(3) / (LEVER * self.surfels.edge);
                pose = moved(&pose, step.xyz(), turn);
                if step.norm() < SETTLED * scale {
                    break;
                }
            }
        }
        pose
    }

    /// The best of the poses that are found from a grid of starts around `before`.
    fn search(&self, before: Pose, dt: f64) -> Pose {
        let few: Vec<_> = self.points.iter().copied().step_by(1 + self.points.len() / SEARCH_POINTS).collect();
        let (problem, edge) = (Problem { points: &few, ..*self }, self.surfels.edge);
        let [columns, rows] = SPEEDS.map(|speed| (speed * dt / edge).min(MAX_TRIED) as i32);
        let tried = |x: i32, y: i32| {
            let shift = before.rotate([edge * f64::from(x), edge * f64::from(y), 0.0]);
            let pose = problem.refine(moved(&before, shift.into(), Vector3::zeros()));
            (problem.equations(&pose, SCALES[SCALES.len() - 1] * edge).matched, pose)
        };
        let (matched, near) = tried(0, 0);
        let starts = (-columns..=columns).flat_map(|x| (-rows..=rows).map(move |y| (x, y)));
        let best = starts.map(|(x, y)| tried(x, y)).max_by(|a, b| a.0.total_cmp(&b.0));
        best.filter(|best| best.0 > MOVING_MARGIN * matched).map_or(near, |best| best.1)
    }
}
