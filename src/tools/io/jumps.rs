//! Poses that jump, as after a relocalisation or between two publishers. Followed, they would set every wall in motion.

use crate::Pose;

/// A pose has jumped if it is farther than this from where the last motion leads, in m and rad, plus what these
/// accelerations explain, in m/s² and rad/s².
const JUMP: [f64; 2] = [1.0, 0.3];
const ACCELERATION: [f64; 2] = [30.0, 20.0];
/// Nothing is foreseen over a longer time than this, in s.
const LONGEST_STEP: f64 = 0.5;

/// Keeps a recording's poses continuous.
#[derive(Debug, Default)]
pub struct Jumps {
    /// What takes the recording's poses to the continuous ones, once there has been a jump.
    pub correction: Option<Pose>,
    /// The last two continuous poses with their times, the later first.
    last: [Option<(f64, Pose)>; 2],
}

impl Jumps {
    /// Takes the next step's pose, and returns how far it has jumped if it has, in m.
    pub fn follow(&mut self, time: f64, recorded: Pose) -> Option<f64> {
        let pose = self.correction.map_or(recorded, |correction| correction * recorded);
        let jump = self.expected(time).and_then(|(expected, dt)| {
            let off = expected.inverse() * pose;
            let ([x, y, _], limit) = (off.translation(), |part: usize| JUMP[part] + ACCELERATION[part] * dt * dt);
            (x.hypot(y) > limit(0) || off.yaw().abs() > limit(1)).then_some((expected, x.hypot(y)))
        });
        self.correction = jump.map(|(expected, _)| expected * recorded.inverse()).or(self.correction);
        // After a jump the motion is learnt anew, in case it was the last step that was wrong.
        self.last = jump.map_or([Some((time, pose)), self.last[0]], |(expected, _)| [Some((time, expected)), None]);
        jump.map(|(_, distance)| distance)
    }

    /// Where the last motion leads, and the time since.
    fn expected(&self, time: f64) -> Option<(Pose, f64)> {
        let ((last_time, last), (earlier_time, earlier)) = (self.last[0]?, self.last[1]?);
        let (dt, took) = (time - last_time, last_time - earlier_time);
        let is_foreseeable = dt > 0.0 && dt <= LONGEST_STEP && took > 0.2 * dt;
        is_foreseeable.then(|| Some((earlier.interpolate(&last, 1.0 + dt / took).ok()?, dt)))?
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_is_taken_out_and_hard_braking_is_not_one() {
        let mut jumps = Jumps::default();
        for step in 0..20 {
            let (time, shift) = (0.1 * f64::from(step), if step < 10 { 0.0 } else { 5.0 });
            let (x, recorded) = (30.0 * time - 5.0 * time * time, |x| Pose::planar(x, shift, 0.0).unwrap());
            assert_eq!(jumps.follow(time, recorded(x)).map(f64::round), (step == 10).then_some(5.0));
            let [kept_x, kept_y, _] = (jumps.correction.unwrap_or_default() * recorded(x)).translation();
            assert!((kept_x - x).abs() < 0.11 && kept_y.abs() < 1e-9);
        }
    }
}
