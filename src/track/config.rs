//! Parameters of grouping and tracking.

use crate::config::schema::section;

section! {
    /// Grouping and tracking of moving objects.
    TrackingConfig = "tracking" {
        /// A track is reported once its probability of existence is above this.
        min_existence: f64 = 0.5, 0.0..=1.0;
    }
}
