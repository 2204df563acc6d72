//! Turns the header stamps of one source into the recording's time.

/// Two sources whose stamps are this far apart when they are logged are on different clocks, in s.
const OTHER_CLOCK: f64 = 5.0;

#[derive(Debug, Clone, Copy, Default)]
pub struct Clock {
    /// The latest stamp that was not 0, less its log time.
    offset: f64,
    /// The first message's time and log time.
    first: Option<(f64, f64)>,
    has_stamps: bool,
    /// What is added to get onto another source's clock.
    shift: f64,
}

impl Clock {
    /// Learns from one of the first messages.
    pub fn observe(&mut self, stamp: f64, log_time: f64) {
        if stamp != 0.0 && !self.has_stamps {
            (self.offset, self.has_stamps) = (stamp - log_time, true);
        }
        let first_log_time = self.first.map_or(log_time, |first| first.1);
        self.first = Some((first_log_time + self.offset, first_log_time));
    }

    /// The log time of the first message.
    pub fn start(&self) -> Option<f64> {
        self.first.map(|first| first.1)
    }

    /// The time of a message. For a stamp of 0 that is its log time, on the clock of the other stamps.
    pub fn time(&mut self, stamp: f64, log_time: f64) -> f64 {
        if stamp == 0.0 {
            return log_time + self.offset + self.shift;
        }
        self.offset = stamp - log_time;
        stamp + self.shift
    }

    /// Moves onto the clock of `other` by way of the log times, if that is another clock. Returns the shift in s.
    pub fn follow(&mut self, other: &Self) -> Option<f64> {
        let (apart, shift) = (other.first?.0 - self.first?.0, other.offset - self.offset);
        (apart.abs() > OTHER_CLOCK && shift.abs() > OTHER_CLOCK).then(|| {
            self.shift = shift;
            shift
        })
    }
}
