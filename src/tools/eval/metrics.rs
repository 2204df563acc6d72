//! The figures of a run, each declared once for the table, the JSON and the report.

use serde::Serialize;

/// Figures from this on are shown as powers of ten. A filter that claims to be certain has such a NEES.
pub(super) const HUGE: f64 = 1e5;

/// How to find and show one field of [`Metrics`].
#[derive(Debug)]
pub struct Metric {
    /// The field's name, which is also its key in JSON and its heading in tables.
    pub name: &'static str,
    /// One sentence.
    pub meaning: &'static str,
    /// Reads the field.
    pub get: fn(&Metrics) -> Option<f64>,
    format: Format,
}

#[derive(Debug)]
enum Format {
    Percent(usize),
    Plain(usize),
}

macro_rules! metrics {
    ($(#[doc = $doc:literal] $name:ident: $format:expr,)*) => {
        /// The figures of a run. Each is `None` where the run gave nothing to measure. Shares are from 0 to 1.
        #[derive(Debug, Clone, Default, PartialEq, Serialize)]
        pub struct Metrics {
            $(#[doc = $doc] pub $name: Option<f64>,)*
        }

        impl Metrics {
            /// The mean of each figure, over those of `all` that have it.
            pub fn mean<'a>(all: impl Iterator<Item = &'a Self> + Clone) -> Self {
                Self { $($name: all.clone().filter_map(|metrics| metrics.$name).collect::<Mean>().get(),)* }
            }
        }

        impl Metric {
            /// Every metric.
            pub const ALL: &[Self] = {
                use Format::{Percent, Plain};
                &[$(Self { name: stringify!($name), meaning: $doc.trim_ascii(), get: |m| m.$name, format: $format },)*]
            };
        }
    };
}

metrics! {
    /// Moving cells with `dynamic` above 0.5.
    found_half: Percent(1),
    /// Static cells with `dynamic` above 0.5.
    false_half: Percent(2),
    /// Mean time for which a moving object is in view before most of its cells are above 0.5, in s.
    delay: Plain(2),
    /// Tracks that are not the one on an object that moves or has moved, for each frame.
    ghosts: Plain(2),
    /// Mean length of the error of a moving object's mean cell velocity, in m/s.
    v_error: Plain(2),
    /// Mean size of the error that the filter itself expects of that velocity, in m/s.
    v_sigma: Plain(2),
    /// Mean NEES of that velocity: 2 if the covariance is right, less if it is too wide.
    nees: Plain(2),
    /// Frames of moving objects in which the velocity's NEES is under its 95% bound.
    nees_ok: Percent(1),
    /// Teeuwen's map score: 1 for the true map.
    map_score: Plain(3),
    /// Teeuwen's map error: 0 for the true map.
    map_error: Plain(3),
    /// Free cells that the map calls occupied.
    map_fpr: Percent(2),
    /// Occupied cells that the map does not call occupied, the hidden insides of objects included.
    map_fnr: Percent(1),
    /// Frames of moving objects in which the object has a track.
    tracked: Percent(1),
    /// Frames of tracks in which the track is the one on an object that moves or has moved.
    real: Percent(1),
    /// Changes of a moving object's track identity, per object.
    id_changes: Plain(2),
    /// Mean OSPA distance between tracks and moving objects, of order 2 with a cut-off of 5 m, in m.
    ospa: Plain(2),
    /// Mean GOSPA distance, with the same order and cut-off and an alpha of 2, in m.
    gospa: Plain(2),
    /// Brier score of the 1 s forecast on free cells and movers' returns: 0 if perfect, 1 for an empty forecast.
    brier: Plain(2),
    /// Error of the 1 s forecast over that of holding the map still, on cells that movers enter or leave.
    forecast: Plain(2),
    /// Mean occupancy that the 1 s forecast gives the cells that movers enter.
    entered: Plain(2),
    /// Moving cells found at a threshold that is fitted afterwards, to call at most 1% of the static cells moving.
    found: Percent(1),
    /// Median time of the filter's step, in ms.
    step_ms: Plain(1),
    /// Median time to build the measurement grid, in ms.
    sensor_ms: Plain(1),
    /// Median time of grouping and tracking, in ms.
    track_ms: Plain(2),
    /// The mapper's memory at the end of the run, in MB.
    memory_mb: Plain(0),
}

impl Metric {
    /// The figure as it stands in a table.
    pub fn text(&self, metrics: &Metrics) -> String {
        match ((self.get)(metrics), &self.format) {
            (None, _) => "-".into(),
            (Some(value), Format::Percent(digits)) => format!("{:.digits$}%", 100.0 * value),
            (Some(value), Format::Plain(_)) if value >= HUGE => format!("{value:.0e}"),
            (Some(value), Format::Plain(digits)) => format!("{value:.digits$}"),
        }
    }
}

/// A running mean; of `bool`s, the share that is true.
#[derive(Debug, Clone, Copy, Default)]
pub struct Mean {
    sum: f64,
    count: usize,
}

impl Mean {
    pub fn add(&mut self, value: impl Into<f64>) {
        self.sum += value.into();
        self.count += 1;
    }

    pub fn get(&self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }
}

impl<T: Into<f64>> FromIterator<T> for Mean {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut mean = Self::default();
        values.into_iter().for_each(|value| mean.add(value));
        mean
    }
}
