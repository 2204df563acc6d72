//! What the node says of itself on `/diagnostics`: rates, latency, decisions, and every drop with its reason.

use super::outputs::Outputs;
use crate::tools::io::live::Reader;
use crate::tools::output::ros::{Cdr, Stamp};
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

const PERIOD: Duration = Duration::from_secs(1);
/// After so many periods without a first step, the node warns.
const PATIENT_PERIODS: u32 = 5;
/// A drop is a warning for this long, and so is a map or a sensor that has been silent for longer.
const RECENT: Duration = Duration::from_secs(3);
const OK: u8 = 0;
const WARN: u8 = 1;

/// A `diagnostic_msgs/DiagnosticStatus`.
struct Status {
    name: String,
    /// What is wrong, if anything is.
    trouble: Option<String>,
    values: Vec<(String, String)>,
}

/// Events, counted in all and since the last report.
#[derive(Default)]
struct Tally {
    total: u64,
    reported: u64,
    latest: Option<Instant>,
}

impl Tally {
    fn add(&mut self) {
        (self.total, self.latest) = (self.total + 1, Some(Instant::now()));
    }

    fn values(&mut self, noun: &str, period: Duration) -> Vec<(String, String)> {
        let rate = (self.total - std::mem::replace(&mut self.reported, self.total)) as f64 / period.as_secs_f64();
        vec![(noun.into(), self.total.to_string()), ("rate_hz".into(), format!("{rate:.1}"))]
    }

    fn silence(&self) -> Option<f64> {
        self.latest.map(|latest| latest.elapsed()).filter(|&silence| silence > RECENT).map(|time| time.as_secs_f64())
    }
}

pub(super) struct Diagnostics {
    node: String,
    reported: Instant,
    periods: u32,
    steps: Tally,
    messages: BTreeMap<String, Tally>,
    /// The latency and the time of mapping of each step since the last report.
    durations: Vec<[Duration; 2]>,
}

impl Diagnostics {
    pub fn new(node: &str) -> Self {
        let (steps, messages, durations) = Default::default();
        Self {
            node: node.trim_start_matches('/').into(),
            reported: Instant::now(),
            periods: 0,
            steps,
            messages,
            durations,
        }
    }

    pub fn count_message(&mut self, topic: &str) {
        self.messages.entry(topic.into()).or_default().add();
    }

    /// `latency` runs from the arrival of the step's last reading until its results are handed to DDS.
    pub fn count_step(&mut self, latency: Duration, mapping: Duration) {
        self.steps.add();
        self.durations.push([latency, mapping]);
    }

    pub fn is_due(&self) -> bool {
        self.reported.elapsed() >= PERIOD
    }

    /// Call it once a period. If no map comes, it says why, to those who do not watch `/diagnostics`.
    pub fn warn_if_idle(&mut self, reader: &Reader) {
        self.periods = self.periods.saturating_add(1);
        if self.steps.total == 0 && self.periods == PATIENT_PERIODS {
            let trouble = reader.trouble().unwrap_or("waiting for poses");
            log::warn!("no map yet: {trouble}. Check the topics, the namespace and ROS_DOMAIN_ID");
        }
    }

    /// Ends a period for which nobody wants a report.
    pub fn skip(&mut self) {
        self.messages.values_mut().chain([&mut self.steps]).for_each(|tally| tally.reported = tally.total);
        self.durations.clear();
        self.reported = Instant::now();
    }

    /// Ends a period, and describes it in a `diagnostic_msgs/DiagnosticArray`.
    pub fn report(&mut self, stamp: Stamp, reader: &Reader, outputs: &Outputs, facts: &[(&str, &str)]) -> Vec<u8> {
        let period = self.reported.elapsed();
        let mut statuses = vec![self.map_status(reader, period)];
        statuses[0].values.extend(facts.iter().map(|&(key, value)| (key.into(), value.into())));
        for (topic, tally) in &mut self.messages {
            let trouble =
                tally.silence().filter(|_| reader.has_used(topic)).map(|time| format!("silent for {time:.0} s"));
            statuses.push(Status { name: topic.clone(), trouble, values: tally.values("messages", period) });
        }
        let built = outputs.0.iter().map(|output| (output.name.clone(), output.built.to_string()));
        statuses.push(Status { name: "messages built".into(), trouble: None, values: built.collect() });
        statuses.push(Status { name: "decisions".into(), trouble: None, values: reader.decisions() });
        statuses.push(drop_status(reader));
        self.skip();

        let mut cdr = Cdr::new();
        cdr.header(stamp, "").each(&statuses, |cdr, Status { name, trouble, values }| {
            cdr.u8(if trouble.is_some() { WARN } else { OK }).string(&format!("{}: {name}", self.node));
            cdr.string(trouble.as_deref().unwrap_or("ok")).string(&self.node);
            cdr.each(values, |cdr, (key, value)| cdr.string(key).string(value))
        });
        cdr.into_bytes()
    }

    fn map_status(&mut self, reader: &Reader, period: Duration) -> Status {
        let mut values = self.steps.values("steps", period);
        for (index, name) in ["latency", "mapping"].into_iter().enumerate() {
            self.durations.sort_by_key(|durations| durations[index]);
            for (suffix, step) in [("", self.durations.get(self.durations.len() / 2)), ("_max", self.durations.last())]
            {
                let milliseconds = step.map(|durations| 1e3 * durations[index].as_secs_f64());
                values.extend(milliseconds.map(|time| (format!("{name}{suffix}_ms"), format!("{time:.2}"))));
            }
        }
        let stalled = self.steps.silence().map(|time| format!("no step for {time:.0} s"));
        let unstarted = (self.steps.total == 0).then(|| "no step yet".into());
        Status { name: "map".into(), trouble: reader.trouble().map(Into::into).or(stalled).or(unstarted), values }
    }
}

fn drop_status(reader: &Reader) -> Status {
    let (mut values, mut recent) = (Vec::new(), Vec::new());
    for (subject, dropped) in reader.drops.iter() {
        values.extend([
            (subject.clone(), dropped.count.to_string()),
            (format!("{subject}, latest"), dropped.reason.clone()),
        ]);
        recent.extend((dropped.latest.elapsed() < RECENT).then_some(subject));
    }
    Status {
        name: "drops".into(),
        trouble: (!recent.is_empty()).then(|| format!("dropping {}", recent.join("; "))),
        values,
    }
}
