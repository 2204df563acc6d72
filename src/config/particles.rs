//! Parameters of the particles that all filters share.

use super::schema::section;

section! {
    /// How particles move.
    MotionConfig = "motion" {
        /// Probability that a particle survives a step.
        persistence: f64 = 0.99, 0.0..=1.0;
        /// Process noise of position, in m/√s.
        position_noise: f64 = 0.05, 0.0..=100.0;
        /// Process noise of velocity, in m/s/√s.
        velocity_noise: f64 = 0.3, 0.0..=100.0;
        /// How often a particle draws a new acceleration, in 1/s; 0 keeps the velocity constant.
        manoeuvre_rate: f64 = 1.2, 0.0..=1000.0;
        /// Standard deviation of a drawn acceleration, in m/s².
        acceleration_sigma: f64 = 3.0, 0.0..=15.0;
    }
}

section! {
    /// Where new particles come from. Their velocity is a mixture; what the shares leave is Gaussian around 0.
    BirthConfig = "birth" {
        /// Prior probability that a free cell gets a new object in a step.
        probability: f64 = 0.02, 0.0..=1.0;
        /// New particles in a step, as a share of `particles`.
        share: f64 = 0.1, 0.0..=1.0;
        /// Standard deviation of each component of the Gaussian velocity, in m/s.
        speed_sigma: f64 = 3.0, 0.0..=100.0;
        /// Share with a velocity that is uniform up to `max_speed` in each component.
        uniform_share: f64 = 0.2, 0.0..=1.0;
        /// Share that drives along the vehicle's heading, either way, at up to twice `max_speed`.
        traffic_share: f64 = 0.3, 0.0..=1.0;
        /// See `uniform_share` and `traffic_share`, in m/s.
        max_speed: f64 = 22.0, 0.0..=60.0;
        /// Has no effect. It is accepted so that older config files open.
        neighbour_share: f64 = 0.3, 0.0..=1.0;
    }
}
