//! How long the stages of a step took.

/// A part of a step. Profiler ranges, kernel files and CPU modules have the same names.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Measurements become the measurement grid.
    Sensors,
    /// Particles move.
    Predict,
    /// Particles are assigned to cells.
    Sort,
    /// Weights, masses and velocity moments.
    Update,
    /// Takes no time: cells agree on their motion in [`Stage::Sensors`].
    Consensus,
    /// Births and resampling.
    Resample,
}

impl Stage {
    pub(crate) const COUNT: usize = 6;

    /// Every stage, in the order in which they run.
    pub const ALL: &[Self] = &[Self::Sensors, Self::Predict, Self::Sort, Self::Update, Self::Consensus, Self::Resample];

    /// The stage's name in lower case.
    pub fn name(self) -> &'static str {
        self.c_name().to_str().unwrap_or_default()
    }

    pub(crate) fn c_name(self) -> &'static std::ffi::CStr {
        [c"sensors", c"predict", c"sort", c"update", c"consensus", c"resample"][self as usize]
    }
}

/// The times of the last step, in ms: wall time on the CPU, time between events on CUDA.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Timings(pub(crate) [f64; Stage::COUNT]);

impl Timings {
    /// The time of one stage.
    pub fn stage_ms(&self, stage: Stage) -> f64 {
        self.0[stage as usize]
    }

    /// The time to build the measurement grid.
    pub fn sensor_ms(&self) -> f64 {
        self.stage_ms(Stage::Sensors)
    }

    /// The time of the filter alone: every stage but the sensors.
    pub fn step_ms(&self) -> f64 {
        self.0[1..].iter().sum()
    }
}
