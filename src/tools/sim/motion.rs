//! Paths made of stretches with constant acceleration and constant curvature, in closed form.

use super::plane::{plus, scale, unit};
use crate::error::check_range;
use anyhow::{Context, Result, ensure};
use serde::Deserialize;

/// The highest speed, in m/s.
const MAX_SPEED: f64 = 150.0;
/// The most stretches in one path.
const MAX_STRETCHES: usize = 100;
/// No position in a scene is farther from the scene's origin along an axis, in m.
pub const MAX_COORDINATE: f64 = 100_000.0;

/// One entry of `motion`.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stretch {
    duration: f64,
    /// The speed at the end; unchanged if left out.
    speed: Option<f64>,
    #[serde(default)]
    turn_deg: f64,
}

/// Where something is and how it moves. It moves along its heading, backwards at a negative speed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct State {
    pub position: [f64; 2],
    pub yaw: f64,
    pub speed: f64,
    pub yaw_rate: f64,
}

/// A start and the stretches that follow it. After the last, the motion goes straight on.
#[derive(Debug, Clone)]
pub struct Path {
    start: State,
    stretches: Vec<Stretch>,
}

pub fn check_point(name: &str, point: [f64; 2]) -> crate::Result<()> {
    point.into_iter().try_for_each(|value| check_range(name, value, -MAX_COORDINATE, MAX_COORDINATE))
}

impl Path {
    pub fn new(position: [f64; 2], heading_deg: f64, speed: f64, stretches: &[Stretch]) -> Result<Self> {
        check_point("position", position)?;
        check_range("heading_deg", heading_deg, -360.0, 360.0)?;
        check_range("speed", speed, -MAX_SPEED, MAX_SPEED)?;
        check_range("the length of motion", stretches.len(), 0, MAX_STRETCHES)?;
        let mut last_speed = speed;
        for (index, stretch) in stretches.iter().enumerate() {
            stretch.check(last_speed).with_context(|| format!("entry {} of motion", index + 1))?;
            last_speed = stretch.speed.unwrap_or(last_speed);
        }
        let start = State { position, yaw: heading_deg.to_radians(), speed, yaw_rate: 0.0 };
        Ok(Self { start, stretches: stretches.to_vec() })
    }

    /// The same motion from another start.
    pub fn starting_at(&self, position: [f64; 2], yaw: f64) -> Self {
        Self { start: State { position, yaw, ..self.start }, stretches: self.stretches.clone() }
    }

    pub fn is_still(&self) -> bool {
        self.start.speed == 0.0 && self.stretches.is_empty()
    }

    /// The state `time` seconds after the start.
    pub fn at(&self, mut time: f64) -> State {
        let mut state = self.start;
        for stretch in &self.stretches {
            if time < stretch.duration {
                return stretch.advance(state, time);
            }
            state = stretch.advance(state, stretch.duration);
            time -= stretch.duration;
        }
        State { position: plus(state.position, scale(unit(state.yaw), state.speed * time)), yaw_rate: 0.0, ..state }
    }
}

impl Stretch {
    fn check(&self, from_speed: f64) -> Result<()> {
        let to_speed = self.speed.unwrap_or(from_speed);
        check_range("duration", self.duration, 0.01, 3600.0)?;
        check_range("speed", to_speed, -MAX_SPEED, MAX_SPEED)?;
        check_range("turn_deg", self.turn_deg, -3600.0, 3600.0)?;
        ensure!(
            self.turn_deg == 0.0 || from_speed * to_speed >= 0.0,
            "it turns while its speed goes from {from_speed} to {to_speed}; split it where the speed is 0"
        );
        Ok(())
    }

    fn advance(&self, from: State, time: f64) -> State {
        let to_speed = self.speed.unwrap_or(from.speed);
        let speed = from.speed + (to_speed - from.speed) * (time / self.duration);
        let distance = 0.5 * (from.speed + speed) * time;
        let whole_distance = 0.5 * (from.speed + to_speed) * self.duration;
        let whole_turn = self.turn_deg.to_radians();
        let (turn, yaw_rate) = if whole_distance.abs() < 1e-9 {
            (whole_turn * time / self.duration, whole_turn / self.duration)
        } else {
            (whole_turn * distance / whole_distance, whole_turn * speed / whole_distance)
        };
        let chord = if turn == 0.0 { distance } else { distance * (0.5 * turn).sin() / (0.5 * turn) };
        let position = plus(from.position, scale(unit(from.yaw + 0.5 * turn), chord));
        State { position, yaw: from.yaw + turn, speed, yaw_rate }
    }
}
