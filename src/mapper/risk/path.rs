//! A path in cells from the window's origin, cut into pieces along which the footprint hardly turns.

use super::Footprint;
use crate::error::{Error, Result, check_range};
use crate::grid::{Pose, Window};
use crate::mapper::forecast::HORIZON;
use nalgebra::Vector2;

/// The most poses of a path, and the most cells that a corner of the footprint may travel.
const MAX_POSES: usize = 4096;
const MAX_LENGTH: f64 = 16_384.0;
/// A path farther from the window than this is taken to be this far, in cells, so that it fits an `f32`.
const FARTHEST: f64 = 1e5;
/// Within a piece, a corner of the footprint strays from a straight line by at most about this, in cells.
const STRAY: f32 = 0.15;

pub(super) type Point = Vector2<f32>;

pub(super) fn left_of(direction: Point) -> Point {
    Point::new(-direction.y, direction.x)
}

/// The footprint at one time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    pub seconds: f32,
    pub centre: Point,
    /// A unit vector.
    pub heading: Point,
}

impl Place {
    /// The place at a share of the way to the next, which has turned little.
    pub fn toward(&self, next: &Self, share: f32) -> Self {
        let seconds = self.seconds + (next.seconds - self.seconds) * share;
        Self {
            seconds,
            centre: self.centre.lerp(&next.centre, share),
            heading: self.heading.lerp(&next.heading, share),
        }
    }
}

pub(super) struct Path {
    /// At least two.
    pub places: Vec<Place>,
    /// Half the footprint's length and width.
    pub half: Point,
    /// The least and the greatest x and y that the footprint can reach.
    pub bounds: [Point; 2],
    /// From the vehicle's origin to the footprint's centre.
    ahead: f32,
}

impl Path {
    pub fn new(Footprint { front, rear, width }: Footprint, window: &Window) -> Self {
        let [length, width, ahead] =
            [front + rear, width, front - rear].map(|metres| (0.5 * metres / window.resolution) as f32);
        Self { places: Vec::new(), half: Point::new(length, width), bounds: [Point::zeros(); 2], ahead }
    }

    pub fn set(&mut self, waypoints: &[(f64, Pose)], window: &Window) -> Result<()> {
        check_range("the number of poses in a path", waypoints.len(), 1, MAX_POSES)?;
        self.places.clear();
        let (mut last, mut length) = (None::<(Place, f64, [f64; 2])>, 0.0);
        let radius = self.half.norm() + self.ahead.abs();
        for (index, (seconds, pose)) in waypoints.iter().enumerate() {
            let earlier = last.map_or(0.0, |last| last.1);
            if !(earlier..=HORIZON).contains(seconds) {
                let name = format_args!("the time of pose {index} of the path");
                return Err(Error::invalid(name, seconds, format_args!("from {earlier} to {HORIZON}")));
            }
            let ([x, y, _], [along_x, along_y, _]) = (pose.translation(), pose.rotate([1.0, 0.0, 0.0]));
            let cells = window.local([x, y]).map(|metres| metres / window.resolution);
            let heading = Point::new(along_x as f32, along_y as f32).try_normalize(1e-6).unwrap_or(Point::x());
            let origin = Point::from(cells.map(|cells| cells.clamp(-FARTHEST, FARTHEST) as f32));
            let to = Place { seconds: *seconds as f32, centre: origin, heading };
            if let Some((from, _, [x, y])) = last {
                let turn = libm::atan2f(from.heading.perp(&heading), from.heading.dot(&heading));
                length += ((cells[0] - x).powi(2) + (cells[1] - y).powi(2)).sqrt() + f64::from(radius * turn.abs());
                check_range("the length of the path in cells", length, 0.0, MAX_LENGTH)?;
                let pieces = (turn.abs() * (radius / STRAY).sqrt().max(5.0)).ceil();
                for piece in 1..pieces as u32 {
                    let (share, (sin, cos)) = (piece as f32 / pieces, libm::sincosf(turn * piece as f32 / pieces));
                    self.add(Place {
                        heading: from.heading * cos + left_of(from.heading) * sin,
                        ..from.toward(&to, share)
                    });
                }
            }
            self.add(to);
            last = Some((to, *seconds, cells));
        }
        if self.places.len() == 1 {
            self.places.push(self.places[0]);
        }
        let (centres, reach) = (self.places.iter().map(|place| place.centre), Point::repeat(self.half.norm()));
        let [low, high] = centres.fold([self.places[0].centre; 2], |[low, high], at| [low.inf(&at), high.sup(&at)]);
        self.bounds = [low - reach, high + reach];
        Ok(())
    }

    /// Takes the place of the vehicle's origin.
    fn add(&mut self, place: Place) {
        self.places.push(Place { centre: place.centre + place.heading * self.ahead, ..place });
    }

    /// The footprint's corners, counter-clockwise.
    pub fn corners(&self, place: &Place) -> [Point; 4] {
        let (along, across) = (place.heading * self.half.x, left_of(place.heading) * self.half.y);
        [along + across, across - along, -along - across, along - across].map(|corner| place.centre + corner)
    }
}
