//! Groups readings, which come in the order of their stamps, into steps.
//!
//! A step ends when each leading sensor has reported, or when one of them reports again. That gives one step a scan
//! for one lidar, and steps of one period for several lidars or radars, without knowing any rate.

/// The oldest that a reading can be at its step, in s.
pub(crate) const MAX_AGE: f64 = 0.5;
/// The most readings in a step, which matters only where stamps stand still.
const MAX_READINGS: usize = 1024;

/// The readings of one step.
#[derive(Debug)]
pub(crate) struct Round<T> {
    /// Each with its stamp.
    pub readings: Vec<(f64, T)>,
    /// The step's time, and the index of the reading that has it.
    pub time: f64,
    pub last: usize,
}

#[derive(Debug)]
pub(crate) struct Rounds<T> {
    /// The sensors that set the pace, and those of them that have not reported in this round.
    leaders: Vec<usize>,
    awaited: Vec<usize>,
    /// Whether there is no step without the one leader.
    needs_leader: bool,
    round: Option<Round<T>>,
}

impl<T> Rounds<T> {
    pub fn new(leaders: Vec<usize>, needs_leader: bool) -> Self {
        Self { awaited: leaders.clone(), leaders, needs_leader, round: None }
    }

    /// The step's time, once every leader has reported. Other sensors' readings up to then can still join.
    pub fn complete_at(&self) -> Option<f64> {
        self.round.as_ref().filter(|_| self.awaited.is_empty()).map(|round| round.time)
    }

    /// The readings so far.
    pub fn readings(&mut self) -> &mut [(f64, T)] {
        self.round.as_mut().map_or(&mut [], |round| &mut round.readings)
    }

    /// Whether a reading belongs to a later step, so that this one must be taken first.
    pub fn ends_before(&self, sensor: usize, time: f64) -> bool {
        let leads = self.leaders.contains(&sensor);
        match self.complete_at() {
            Some(end) => leads || time > end || self.overflows(time),
            None => !self.needs_leader && (self.overflows(time) || leads && !self.awaited.contains(&sensor)),
        }
    }

    fn overflows(&self, time: f64) -> bool {
        let is_full = |round: &Round<T>| round.readings.len() >= MAX_READINGS;
        self.round.as_ref().is_some_and(|round| is_full(round) || (time - round.readings[0].0).abs() > MAX_AGE)
    }

    /// Adds a reading that does not end the round. Returns how many others have waited too long for the leader.
    pub fn push(&mut self, sensor: usize, time: f64, reading: T) -> usize {
        let overflows = self.overflows(time);
        let round = self.round.get_or_insert_with(|| Round { readings: Vec::new(), time, last: 0 });
        let before = round.readings.len();
        if overflows {
            round.readings.remove(0);
            round.readings.retain(|other| (time - other.0).abs() <= MAX_AGE);
        }
        if time >= round.time || overflows || self.needs_leader && self.leaders.contains(&sensor) {
            (round.time, round.last) = (time, round.readings.len());
        }
        self.awaited.retain(|&other| other != sensor);
        round.readings.push((time, reading));
        before + 1 - round.readings.len()
    }

    /// Ends the round.
    pub fn take(&mut self) -> Option<Round<T>> {
        let round = self.round.take().filter(|_| self.awaited.is_empty() || !self.needs_leader);
        self.awaited.clone_from(&self.leaders);
        round
    }
}
