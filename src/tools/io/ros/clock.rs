//! Turns the header stamps of one source into the recording's time.

/// Two sources whose stamps are this far apart when they are logged are on different clocks, in s.
const OTHER_CLOCK: f64 = 5.0;

/// Stamps stand still if the first is repeated this often, and no other is seen.
const REPEATS: u32 = 3;

#[derive(Debug, Clone, Copy, Default)]
pub struct Clock {
    /// The latest stamp that was not 0, less its log time.
    offset: f64,
    /// The first message's time and log time.
    first: Option<(f64, f64)>,
    has_stamps: bool,
    /// The first stamp, and how often it came again with a later log time; `None` once there has been another.
    repeated: Option<(f64, u32)>,
    /// What is added to get onto another source's clock.
    shift: f64,
}

impl Clock {
    /// Learns from one of the first messages.
    pub fn observe(&mut self, stamp: f64, log_time: f64) {
        let is_later = self.start().is_some_and(|start| log_time > start);
        self.repeated =
            self.repeated.filter(|first| first.0 == stamp).map(|(_, count)| (stamp, count + u32::from(is_later)));
        if stamp != 0.0 && !self.has_stamps {
            self.repeated = Some((stamp, 0));
            (self.offset, self.has_stamps) = (stamp - log_time, true);
        }
        let first_log_time = self.first.map_or(log_time, |first| first.1);
        self.first = Some((first_log_time + self.offset, first_log_time));
    }

    pub fn stands_still(&self) -> bool {
        self.repeated.is_some_and(|(_, count)| count >= REPEATS)
    }

    /// The log time of the first message.
    pub fn start(&self) -> Option<f64> {
        self.first.map(|first| first.1)
    }

    /// The time of a message. For a stamp that is 0 or stands still that is its log time, on the clock of the other stamps.
    pub fn time(&mut self, stamp: f64, log_time: f64) -> f64 {
        if stamp == 0.0 || self.stands_still() && self.repeated.is_some_and(|first| first.0 == stamp) {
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
