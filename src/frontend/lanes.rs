//! Puts the readings of several sensors into the order of their stamps, with a bound on the wait.

use std::collections::VecDeque;

/// A reading that waits.
#[derive(Debug)]
pub(crate) struct Waiting<T> {
    pub time: f64,
    /// When it came, on any clock that the caller keeps to, in s.
    pub arrival: f64,
    pub bytes: usize,
    pub item: T,
}

/// One queue a sensor.
#[derive(Debug)]
pub(crate) struct Lanes<T> {
    queues: Vec<VecDeque<Waiting<T>>>,
    /// How long after its arrival a reading waits for earlier ones of other sensors, in s.
    patience: f64,
    bytes: usize,
}

impl<T> Lanes<T> {
    pub fn new(sensors: usize, patience: f64) -> Self {
        Self { queues: (0..sensors).map(|_| VecDeque::new()).collect(), patience, bytes: 0 }
    }

    /// The bytes of all that wait.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Adds a reading behind the others of its sensor, whatever its stamp, since clocks are sometimes reset.
    #[cfg(feature = "cli")]
    pub fn push(&mut self, sensor: usize, reading: Waiting<T>) {
        self.bytes += reading.bytes;
        self.queues[sensor].push_back(reading);
    }

    /// Adds a reading in the order of its stamp.
    pub fn insert(&mut self, sensor: usize, reading: Waiting<T>) {
        let queue = &mut self.queues[sensor];
        self.bytes += reading.bytes;
        queue.insert(queue.partition_point(|other| other.time <= reading.time), reading);
    }

    pub fn items(&mut self) -> impl Iterator<Item = &mut T> {
        self.queues.iter_mut().flatten().map(|reading| &mut reading.item)
    }

    /// A sensor's readings, oldest first.
    #[cfg(feature = "ros")]
    pub fn waiting(&self, sensor: usize) -> &VecDeque<Waiting<T>> {
        &self.queues[sensor]
    }

    pub fn pop(&mut self, sensor: usize) -> Option<Waiting<T>> {
        self.queues[sensor].pop_front().inspect(|reading| self.bytes -= reading.bytes)
    }

    /// The sensor whose reading is next, if that is known `now` or has waited long enough. `is_past` says whether a
    /// sensor with nothing waiting is sure to have nothing more up to a stamp.
    pub fn due(&self, now: f64, is_past: impl Fn(usize, f64) -> bool) -> Option<usize> {
        // Stamps long before an overdue one are from after a reset of the clock, and must wait.
        if let Some((_, overdue)) = self.heads().find(|(_, head)| head.arrival < now - self.patience) {
            return self.earliest_from(overdue.time - 2.0 * self.patience.max(1.0)).map(|(sensor, _)| sensor);
        }
        let (sensor, time) = self.earliest()?;
        let is_known = |(other, queue): (usize, &VecDeque<_>)| !queue.is_empty() || is_past(other, time);
        self.queues.iter().enumerate().all(is_known).then_some(sensor)
    }

    /// The sensor with the earliest reading, and its stamp.
    pub fn earliest(&self) -> Option<(usize, f64)> {
        self.earliest_from(f64::NEG_INFINITY)
    }

    fn earliest_from(&self, time: f64) -> Option<(usize, f64)> {
        let stamps = self.heads().map(|(sensor, head)| (sensor, head.time));
        stamps.filter(|head| head.1 >= time).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn heads(&self) -> impl Iterator<Item = (usize, &Waiting<T>)> {
        self.queues.iter().enumerate().filter_map(|(sensor, queue)| Some((sensor, queue.front()?)))
    }
}
