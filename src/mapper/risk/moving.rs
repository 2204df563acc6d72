//! What moves, as boxes with an uncertain velocity, and how likely a path is to meet each.
//!
//! An error of velocity or an acceleration lasts, so one draw of it gives a box's whole future. The probability of a
//! collision is the share of a fixed set of draws that touch the footprint at any time.

use super::Peak;
use super::path::{Path, Place, Point, left_of};
use crate::filter::digest::{Digest, Mover};
use crate::grid::Window;
use crate::numerics::{Symmetric, exp_neg, ramp};
use std::collections::HashMap;
use std::f32::consts::TAU;
use std::sync::LazyLock;

/// Cells are pooled in squares of about this edge, in m. Squares that touch form a group if their velocities differ by
/// less than this, in m/s, plus this share of the speed.
const SQUARE: f32 = 0.7;
const SAME_VELOCITY: [f32; 2] = [1.5, 0.2];
/// A group's mean velocity has this share of its particles' variance, plus this much, in m²/s².
const VARIANCE_SHARE: f32 = 0.1;
const LEAST_VARIANCE: f32 = 0.004;
/// The standard deviation of a lasting acceleration along the motion and across it, in m/s², and what each m/s of
/// speed adds to the first, in 1/s.
const ACCELERATION: [f32; 2] = [0.15, 0.1];
const ACCELERATION_PER_SPEED: f32 = 0.03;
/// A group exists as surely as its most dynamic cell rises between these, if it has the mass of this many cells.
const EXISTENCE: [f32; 2] = [0.1, 0.6];
const FULL_MASS: f32 = 0.7;
/// The time from one test to the next, in s, and the most that a footprint and a box move against each other in it, in m.
const PERIOD: f32 = 0.1;
const STRIDE: f32 = 0.8;
const DRAWS: usize = 64;
/// No draw is farther out than this, in standard deviations.
const REACH: f32 = 3.2;

/// A standard normal distribution in the plane as points of equal weight, on a sunflower's spiral.
static NORMAL: LazyLock<[[f32; DRAWS]; 2]> = LazyLock::new(|| {
    let draw = |n: usize| {
        let radius = (-2.0 * libm::logf(1.0 - (n as f32 + 0.5) / DRAWS as f32)).sqrt();
        let (sin, cos) = libm::sincosf(n as f32 * 0.381_966 * TAU);
        [radius * cos, radius * sin]
    };
    [0, 1].map(|axis| std::array::from_fn(|n| draw(n)[axis]))
});

/// Sums over some cells, each term times the cell's mass.
#[derive(Clone, Copy, Default)]
struct Pool {
    mass: f32,
    position: Point,
    velocity: Point,
}

impl Pool {
    fn add(&mut self, mass: f32, position: Point, velocity: Point) {
        (self.mass, self.position, self.velocity) =
            (self.mass + mass, self.position + position * mass, self.velocity + velocity * mass);
    }
}

/// Cells that move together. Lengths are in cells, and pairs along its heading and across it.
#[derive(Default)]
pub(super) struct Group {
    existence: f32,
    centre: Point,
    velocity: Point,
    heading: Point,
    half: Point,
    /// The variances of its velocity and of its acceleration.
    velocity_variance: Point,
    acceleration_variance: Point,
    /// The mass of each of its squares, and where that is from the centre.
    parts: Vec<(f32, Point)>,
    /// The variance of the places within a square, and `STRIDE`.
    part_variance: f32,
    stride: f32,
}

pub(super) fn groups(window: &Window, digest: &Digest<'_>, is_calibrated: bool) -> Vec<Group> {
    let (per_metre, scale) = ((1.0 / window.resolution) as f32, (1u64 << digest.thinning) as f32);
    // A thinned list has gaps, which larger squares bridge.
    let edge = (SQUARE * per_metre).round().max(scale.sqrt()).max(1.0);
    let place = |mover: &Mover| {
        Point::new((mover.cell as usize % window.columns) as f32, (mover.cell as usize / window.columns) as f32)
            .add_scalar(0.5)
    };
    let movers = || digest.movers.iter().filter(|mover| mover.mass > 0.0);

    let (mut directory, mut squares, mut square_of) = (HashMap::new(), Vec::new(), Vec::new());
    for mover in movers() {
        let key = place(mover).map(|cells| (cells / edge) as i32);
        let index = *directory.entry(key).or_insert_with(|| {
            squares.push((key, Pool::default()));
            squares.len() - 1
        });
        squares[index].1.add(mover.mass * scale, place(mover), Point::new(mover.vx, mover.vy));
        square_of.push(index);
    }

    let (mut group_of, mut pools) = (vec![usize::MAX; squares.len()], Vec::<Pool>::new());
    for seed in 0..squares.len() {
        if group_of[seed] != usize::MAX {
            continue;
        }
        let (mut pool, mut open) = (Pool::default(), vec![seed]);
        group_of[seed] = pools.len();
        while let Some(index) = open.pop() {
            let (key, own) = squares[index];
            let velocity = own.velocity / own.mass;
            pool.add(own.mass, own.position / own.mass, velocity);
            for &other in (0..9).filter_map(|n| directory.get(&(key + nalgebra::Vector2::new(n % 3 - 1, n / 3 - 1)))) {
                let difference = (squares[other].1.velocity / squares[other].1.mass - velocity).norm();
                if group_of[other] == usize::MAX && difference < SAME_VELOCITY[0] + SAME_VELOCITY[1] * velocity.norm() {
                    group_of[other] = pools.len();
                    open.push(other);
                }
            }
        }
        pools.push(pool);
    }

    // The extent of each group from its centre of mass, along its heading and across it, and the sums of its variances.
    let headings: Vec<_> = pools.iter().map(|pool| pool.velocity.try_normalize(1e-9).unwrap_or(Point::x())).collect();
    let mut extents = vec![([Point::zeros(); 2], Point::zeros(), 0.0f32); pools.len()];
    for (mover, &square) in movers().zip(&square_of) {
        let (pool, along) = (&pools[group_of[square]], headings[group_of[square]]);
        let ([low, high], variance, dynamic) = &mut extents[group_of[square]];
        let offset = in_frame(along, place(mover) - pool.position / pool.mass);
        // The faint fringe of a hidden object is its uncertainty, and not its size.
        if mover.dynamic > EXISTENCE[1] {
            (*low, *high) = (low.inf(&offset), high.sup(&offset));
        }
        let Symmetric { xx, yy, xy } = mover.spread(is_calibrated);
        let spread = |d: Point| d.x * d.x * xx + d.y * d.y * yy + 2.0 * d.x * d.y * xy;
        *variance += Point::new(spread(along), spread(left_of(along))) * (mover.mass * scale / pool.mass);
        *dynamic = dynamic.max(mover.dynamic);
    }
    let group = |((pool, heading), ([low, high], variance, dynamic)): ((&Pool, Point), ([Point; 2], Point, f32))| {
        let (velocity, middle) = (pool.velocity / pool.mass, (low + high) / 2.0);
        let acceleration =
            Point::new(ACCELERATION[0] + ACCELERATION_PER_SPEED * velocity.norm(), ACCELERATION[1]) * per_metre;
        Group {
            existence: ramp(dynamic, EXISTENCE[0], EXISTENCE[1]) * (pool.mass / FULL_MASS).min(1.0),
            centre: pool.position / pool.mass + heading * middle.x + left_of(heading) * middle.y,
            velocity: velocity * per_metre,
            heading,
            half: ((high - low) / 2.0).add_scalar(0.25),
            velocity_variance: (variance.sup(&Point::zeros()) * VARIANCE_SHARE).add_scalar(LEAST_VARIANCE)
                * per_metre.powi(2),
            acceleration_variance: acceleration.component_mul(&acceleration),
            parts: Vec::new(),
            part_variance: edge * edge / 12.0,
            stride: STRIDE * per_metre,
        }
    };
    let mut groups: Vec<_> = pools.iter().zip(headings).zip(extents).map(group).collect();
    for ((_, square), &index) in squares.iter().zip(&group_of) {
        let group = &mut groups[index];
        group.parts.push((square.mass, in_frame(group.heading, square.position / square.mass - group.centre)));
    }
    groups
}

/// A vector along a heading and across it.
fn in_frame(heading: Point, vector: Point) -> Point {
    Point::new(heading.dot(&vector), heading.perp(&vector))
}

impl Group {
    /// The standard deviations of its place at a time.
    fn sigma(&self, seconds: f32) -> Point {
        (self.velocity_variance + self.acceleration_variance * (0.25 * seconds * seconds)).map(f32::sqrt) * seconds
    }

    /// The probability that a path meets it. `peak` is raised to the highest occupancy under the footprint.
    pub fn meet(&self, path: &Path, peak: &mut Peak) -> f32 {
        let (start, end) = (path.places[0].seconds, path.places[path.places.len() - 1].seconds);
        let reach = self.half.norm() + REACH * self.sigma(end).max();
        let [a, b] = [start, end].map(|seconds| self.centre + self.velocity * seconds);
        if (a.inf(&b) - path.bounds[1]).max() > reach || (path.bounds[0] - a.sup(&b)).max() > reach {
            return 0.0;
        }
        let (mut touched, reach) = ([false; DRAWS], reach + path.half.norm());
        for (index, piece) in path.places.windows(2).enumerate() {
            let [from, to] = [0, 1].map(|end| self.centre + self.velocity * piece[end].seconds - piece[end].centre);
            let travel = (to - from).norm();
            if from.norm() + to.norm() - travel > 2.0 * reach {
                continue;
            }
            let tests =
                ((piece[1].seconds - piece[0].seconds) / PERIOD - 0.01).max(travel / self.stride).ceil().max(1.0);
            for test in u32::from(index > 0)..=tests as u32 {
                self.test(path.half, &piece[0].toward(&piece[1], test as f32 / tests), &mut touched, peak);
            }
        }
        self.existence * touched.iter().filter(|&&touched| touched).count() as f32 / DRAWS as f32
    }

    /// Marks the draws with which its box touches the footprint at one place: no axis of either separates them.
    fn test(&self, half: Point, place: &Place, touched: &mut [bool; DRAWS], peak: &mut Peak) {
        let (centre, sigma) = (self.centre + self.velocity * place.seconds, self.sigma(place.seconds));
        let (offset, along) = (in_frame(self.heading, centre - place.centre), in_frame(self.heading, place.heading));
        let (across, turned) = (left_of(along), along.abs());
        let own = self.half + Point::new(turned.dot(&half), turned.yx().dot(&half));
        let theirs = half + Point::new(turned.dot(&self.half), turned.yx().dot(&self.half));
        if (offset.abs() - own - sigma * REACH).max() > 0.0 {
            return;
        }
        for (touched, (x, y)) in touched.iter_mut().zip(NORMAL[0].iter().zip(&NORMAL[1])) {
            let (x, y) = (offset.x + x * sigma.x, offset.y + y * sigma.y);
            *touched |= (x.abs() <= own.x)
                & (y.abs() <= own.y)
                & ((x * along.x + y * along.y).abs() <= theirs.x)
                & ((x * across.x + y * across.y).abs() <= theirs.y);
        }

        // The occupancy is taken at the point of the footprint that is nearest to a part.
        let nearest = |part: Point| {
            let inside = in_frame(along, offset + part).inf(&half).sup(&-half);
            let point = along * inside.x + across * inside.y - offset;
            ((point - part).norm_squared(), point)
        };
        let closest = self.parts.iter().map(|&(mass, part)| (nearest(part), mass));
        let Some(((_, point), _)) = closest.min_by(|a, b| a.0.0.total_cmp(&b.0.0).then(b.1.total_cmp(&a.1))) else {
            return;
        };
        let variance = sigma.component_mul(&sigma).add_scalar(self.part_variance);
        let (precision, area) = (variance.map(|variance| 0.5 / variance), TAU * variance.product().sqrt());
        let share = |part: Point| exp_neg((point - part).component_mul(&(point - part)).dot(&precision));
        let occupancy = (self.parts.iter().map(|&(mass, part)| mass * share(part)).sum::<f32>() / area).min(1.0);
        if occupancy > peak.occupancy {
            let at = centre + self.heading * point.x + left_of(self.heading) * point.y;
            *peak = Peak { occupancy, seconds: place.seconds, place: at.into() };
        }
    }
}
