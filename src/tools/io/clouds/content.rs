//! What one cloud file holds.

use crate::tools::io::SensorKind;
use crate::tools::io::points::Roles;
use crate::tools::replay::{Data, Timing};

pub struct Content {
    pub data: Data,
    pub timing: Timing,
    /// What measured the points.
    pub kind: SensorKind,
    /// What shows that.
    pub reason: String,
    /// The floats in a point, for a file that does not say.
    pub floats: Option<usize>,
    /// Whether it has a `VIEWPOINT` other than the identity.
    pub has_viewpoint: bool,
}

impl Content {
    pub fn plain(data: Data, kind: SensorKind, reason: String) -> Self {
        Self { data, timing: Timing::Instant, kind, reason, floats: None, has_viewpoint: false }
    }

    /// `value` gives a field of the point with a number.
    pub fn of<F: Copy>(
        roles: &Roles<F>,
        names: &[String],
        points: usize,
        value: impl Fn(usize, F) -> f64,
        stamp: f64,
    ) -> Self {
        let timing = roles.timing(0..points, &value, stamp);
        Self {
            timing,
            ..Self::plain(roles.gather(0..points, &value, None), roles.kind(points), roles.reason(names, points))
        }
    }
}
