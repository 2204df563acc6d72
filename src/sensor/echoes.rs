//! Whether a radar return that has a Doppler speed is traffic or clutter.
//!
//! A sixth of a real radar's static returns have such a speed, most of them reflections that appear behind a wall. A
//! vehicle gives returns with one speed along one path, scan after scan. So each return is compared with those of the
//! last moment: the ones that bear it out, against the other moving ones around it and the static ones in front of it.

use crate::error::{Result, check_range};
use crate::memory::reserved;
use crate::numerics::{TINY, max};
use crate::params::Cue;

/// Returns are kept for this long, in s, and no more than this many.
const KEPT_TIME: f64 = 0.45;
pub(crate) const MAX_ECHOES: usize = 8192;
/// The most moving returns of a step that are tested, which bounds the time. Others count like a detection.
const MAX_TESTED: usize = 2048;
/// A return is static below the first speed over ground, and moving above the second, in m/s.
const SPEEDS: [f32; 2] = [0.5, 0.7];
/// Returns from one vehicle lie within this along the beam and across it, in m. Across, it may also have this speed, in m/s.
const EXTENT: [f32; 2] = [2.6, 1.3];
const CROSS_SPEED: f32 = 35.0;
/// Their Doppler speeds differ by this, in m/s, plus this acceleration, in m/s², plus what a speed across
/// the beam explains, where that is unknown by up to this, in m/s.
const SPEED_TOLERANCE: [f32; 3] = [1.0, 3.0, 25.0];
/// Other moving returns that nothing bore out count as clutter within this distance, in m.
const CLUTTER_RADIUS: f32 = 15.0;
/// A static return is in front of another within this distance of its beam, and this much nearer, in m.
const BEAM_RADIUS: f32 = 0.5;
const IN_FRONT: f32 = 2.0;
/// One within this distance is in its own place, in m. At speed, an error of angle gives a guardrail a Doppler speed.
const SAME_PLACE: f32 = 1.0;
/// The returns that it takes to bear one out: this many; this many for each root of the clutter and of the static
/// returns in front; and this many for each static return in its own place.
const NEEDED: [f32; 4] = [1.3, 1.0, 1.6, 1.0];

/// A radar return, in the world.
#[derive(Debug, Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Echo {
    pub time: f64,
    pub position: [f64; 2],
    /// The unit vector from the radar, the range in m, and the speed over ground along it in m/s.
    pub direction: [f32; 2],
    pub range: f32,
    pub speed: f32,
    /// Its `Cue::support`, once that is known.
    pub support: f64,
}

impl Echo {
    /// Refuses what no mapper would have kept.
    pub fn check(&self) -> Result<()> {
        let narrow = [self.direction[0], self.direction[1], self.range, self.speed].map(f64::from);
        [self.time, self.position[0], self.position[1], self.support]
            .into_iter()
            .chain(narrow)
            .try_for_each(|value| check_range("a value of a kept radar return", value, -1e13, 1e13))
    }
}

/// A step's returns, and room to compare them with earlier ones.
pub(crate) struct Echoes {
    /// Each with the index of its cue.
    new: Vec<(Echo, usize)>,
    /// From the step's time and place: x, y, age, the direction and the speed of moving returns, and x and y of static ones.
    moving: Vec<[f32; 7]>,
    still: Vec<[f32; 2]>,
}

impl Echoes {
    pub fn new() -> Result<Self> {
        Ok(Self { new: reserved(MAX_ECHOES)?, moving: reserved(2 * MAX_ECHOES)?, still: reserved(2 * MAX_ECHOES)? })
    }

    pub fn clear(&mut self) {
        self.new.clear();
    }

    pub fn add(&mut self, echo: Echo, cue: usize) {
        if self.new.len() < MAX_ECHOES {
            self.new.push((echo, cue));
        }
    }

    /// Sets the `support` of the cues of the step's moving returns.
    pub fn weigh(&mut self, kept: &[Echo], time: f64, origin: [f64; 2], cues: &mut [Cue]) {
        let local = |echo: &Echo| {
            let ([x, y], [along_x, along_y]) =
                ([0, 1].map(|axis| (echo.position[axis] - origin[axis]) as f32), echo.direction);
            [x, y, (time - echo.time) as f32, along_x, along_y, echo.speed, echo.support as f32]
        };
        self.moving.clear();
        self.still.clear();
        let recent = kept.iter().filter(|echo| !self.new.is_empty() && time - echo.time < KEPT_TIME);
        for echo in recent.chain(self.new.iter().map(|(echo, _)| echo)) {
            let values @ [x, y, ..] = local(echo);
            if echo.speed.abs() > SPEEDS[1] {
                self.moving.push(values);
            } else if echo.speed.abs() < SPEEDS[0] {
                self.still.push([x, y]);
            }
        }
        let mut tested = 0;
        for index in 0..self.new.len() {
            let (echo, cue) = self.new[index];
            if echo.speed.abs() > SPEEDS[1] && tested < MAX_TESTED {
                cues[cue].support = self.support(local(&echo), echo.range);
                (self.new[index].0.support, tested) = (cues[cue].support.into(), tested + 1);
            }
        }
    }

    fn support(&self, [x, y, age, along_x, along_y, speed, _]: [f32; 7], range: f32) -> f32 {
        let offset = |other_x: f32, other_y: f32| {
            let (dx, dy) = (other_x - x, other_y - y);
            [dx * along_x + dy * along_y, dy * along_x - dx * along_y]
        };
        // The return itself is among them.
        let (mut alike, mut clutter) = (-1.0, 0u32);
        for &[other_x, other_y, other_age, other_along_x, other_along_y, other_speed, other_support] in &self.moving {
            let ([along, across], earlier) = (offset(other_x, other_y), other_age - age);
            let along = along + speed * earlier;
            if along * along + across * across > CLUTTER_RADIUS * CLUTTER_RADIUS {
                continue;
            }
            // The speed across the beam that would have brought the other here, and how loosely the vehicle's length fixes that.
            let (turn, width) = (along_x * other_along_y - along_y * other_along_x, EXTENT[1]);
            let slack = (width / max(earlier.abs(), TINY)).min(SPEED_TOLERANCE[2]);
            let cross_speed = if slack < SPEED_TOLERANCE[2] { -across / earlier } else { 0.0 };
            let expected = speed * (along_x * other_along_x + along_y * other_along_y) + cross_speed * turn;
            let tolerance = SPEED_TOLERANCE[0] + SPEED_TOLERANCE[1] * earlier.abs() + slack * turn.abs();
            let misses = [
                along / EXTENT[0],
                across / (width + CROSS_SPEED * earlier.abs()),
                (other_speed - expected) / tolerance,
            ];
            let likeness = misses.iter().map(|miss| max(1.0 - miss * miss, 0.0)).product::<f32>();
            (alike, clutter) = (alike + likeness, clutter + u32::from(likeness == 0.0 && other_support < 1.0));
        }
        let is_in_front =
            |[along, across]: [f32; 2]| (across.abs() < BEAM_RADIUS) & (along < -IN_FRONT) & (along > IN_FRONT - range);
        let in_front: u32 = self.still.iter().map(|&[x, y]| u32::from(is_in_front(offset(x, y)))).sum();
        let beside: u32 = self
            .still
            .iter()
            .map(|&[x, y]| {
                let [a, b] = offset(x, y);
                u32::from(a * a + b * b < SAME_PLACE * SAME_PLACE)
            })
            .sum();
        max(alike, 0.0)
            / (NEEDED[3] * beside as f32
                + NEEDED[0]
                + NEEDED[1] * (clutter as f32).sqrt()
                + NEEDED[2] * (in_front as f32).sqrt())
    }

    /// Adds the step's returns to those that are kept, and drops the old ones.
    pub fn keep(&self, kept: &mut Vec<Echo>, time: f64) {
        kept.retain(|echo| time - echo.time < KEPT_TIME);
        kept.drain(..(kept.len() + self.new.len()).saturating_sub(MAX_ECHOES));
        kept.extend(self.new.iter().map(|(echo, _)| *echo));
    }
}
