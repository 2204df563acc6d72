//! The frames of a bag and the transforms between them.

use super::clock::Clock;
use super::messages::{Transform, Type};
use crate::Pose;
use crate::frontend::trajectory::Trajectory;
use crate::tools::io::bag::Topic;
use crate::tools::io::limits;
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;

/// The transform between a frame and its parent.
#[derive(Debug, Clone)]
pub struct Link {
    pub parent: String,
    pub child: String,
    pub topic: Rc<Topic>,
    pub clock: Clock,
    /// The first `parent_from_child`, or for a static link the latest.
    pub first: Pose,
    /// Whether it has had more than one value. Fixed transforms also arrive on `/tf`, and hold at all times.
    pub varies: bool,
    /// The samples around the stamp that is being read.
    pub samples: Trajectory,
}

impl Link {
    pub fn is(&self, kind: Type) -> bool {
        Type::of(&self.topic) == Some(kind)
    }

    /// Whether a transform on `topic` is a sample of this link.
    pub fn takes(&self, topic: &Topic, transform: &Transform) -> bool {
        let is_bare = transform.child.is_empty() && self.is(Type::Odometry);
        (is_bare || self.child == transform.child) && self.parent == transform.header.frame && self.is_on(topic)
    }

    pub fn is_on(&self, topic: &Topic) -> bool {
        self.topic.name == topic.name
    }

    /// Adds samples, and keeps the `most` latest.
    pub fn extend(&mut self, samples: Vec<(f64, Pose)>, most: usize) {
        for (time, pose) in samples {
            self.varies |= pose != self.first;
            self.samples.insert(time, pose);
        }
        self.samples.forget_before(f64::NEG_INFINITY, most);
    }

    fn at(&self, time: f64) -> Option<Pose> {
        if self.varies { self.samples.at(time) } else { Some(self.first) }
    }
}

/// A link on the way from one frame to another, and whether the way runs from its child to its parent.
pub type Hop = (usize, bool);

#[derive(Debug, Clone, Default)]
pub struct Tree {
    pub links: Vec<Link>,
}

impl Tree {
    /// Takes note of a transform from the start of the bag.
    pub fn observe(&mut self, topic: &Rc<Topic>, log_time: f64, transform: Transform) -> Result<()> {
        let Ok(pose) = transform.parent_from_child else { return Ok(()) };
        let stamp = transform.header.stamp;
        let index = self.links.iter().position(|link| link.takes(topic, &transform)).unwrap_or(self.links.len());
        if index == self.links.len() {
            limits::check("the number of transforms between different frames", index as u64 + 1, limits::LINKS)?;
            let (parent, child, topic) = (transform.header.frame, transform.child, topic.clone());
            let (clock, samples) = Default::default();
            self.links.push(Link { parent, child, topic, clock, first: pose, varies: false, samples });
        }
        let link = &mut self.links[index];
        link.clock.observe(stamp, log_time);
        if link.is(Type::StaticTransforms) {
            link.first = pose;
        }
        link.varies |= pose != link.first;
        Ok(())
    }

    pub fn frames(&self) -> BTreeSet<&str> {
        self.links.iter().flat_map(|link| [link.parent.as_str(), link.child.as_str()]).collect()
    }

    /// The links from a frame up to its root.
    pub fn ancestry<'a>(&'a self, mut frame: &'a str) -> Vec<&'a Link> {
        let (mut links, mut seen) = (Vec::new(), BTreeSet::from([frame]));
        while let Some(link) = self.links.iter().find(|link| link.child == frame && !seen.contains(&*link.parent)) {
            frame = &link.parent;
            seen.insert(frame);
            links.push(link);
        }
        links
    }

    /// The shortest way between two frames.
    pub fn way(&self, from: &str, to: &str) -> Option<Vec<Hop>> {
        let (mut reached, mut queue) = (BTreeMap::from([(to, None)]), VecDeque::from([to]));
        while let Some(frame) = queue.pop_front().filter(|_| !reached.contains_key(from)) {
            for (index, link) in self.links.iter().enumerate() {
                for (near, far, upwards) in [(&link.child, &link.parent, false), (&link.parent, &link.child, true)] {
                    if near == frame && !reached.contains_key(far.as_str()) {
                        reached.insert(far, Some(((index, upwards), frame)));
                        queue.push_back(far);
                    }
                }
            }
        }
        let steps = std::iter::successors(*reached.get(from)?, |(_, next)| reached[next]);
        Some(steps.map(|(hop, _)| hop).collect())
    }

    /// The frame that a hop leads to.
    pub fn end(&self, (index, upwards): Hop) -> &str {
        if upwards { &self.links[index].parent } else { &self.links[index].child }
    }

    /// `from_from_to` along a way at a time, unless a link has no samples near it.
    pub fn pose(&self, way: &[Hop], time: f64) -> Option<Pose> {
        self.compose(way, |link| link.at(time))
    }

    /// `from_from_to` along a way at the start of the bag.
    pub fn first_pose(&self, way: &[Hop]) -> Pose {
        self.compose(way, |link| Some(link.first)).unwrap_or_default()
    }

    fn compose(&self, way: &[Hop], value: impl Fn(&Link) -> Option<Pose>) -> Option<Pose> {
        way.iter().try_fold(Pose::identity(), |pose, &(index, upwards)| {
            let parent_from_child = value(&self.links[index])?;
            Some(pose * if upwards { parent_from_child.inverse() } else { parent_from_child })
        })
    }

    /// One line a link.
    pub fn describe(&self) -> Vec<String> {
        let line = |link: &Link| {
            format!(
                "{} -> {} ({}{})",
                link.parent,
                link.child,
                link.topic.name,
                if link.varies { ", moving" } else { "" }
            )
        };
        let mut lines: Vec<_> = self.links.iter().map(line).collect();
        lines.sort();
        lines
    }
}
