//! Sources that know what is really there.

use crate::tools::replay::Source;
use crate::tools::sim::{Body, Hit, Simulation};

/// A source that knows the truth of its last frame.
pub trait Labelled: Source {
    fn truth(&self) -> (&[Body], &[Hit]);
}

impl Labelled for Simulation {
    fn truth(&self) -> (&[Body], &[Hit]) {
        (self.bodies(), self.hits())
    }
}
