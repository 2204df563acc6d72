//! Follows the transforms a little ahead of the sensors, and keeps only those around the current stamp.

use super::messages::{self, Transform, Type};
use super::rig::{Attachment, Rig, is_odometry_frame};
use super::rivals::Rivals;
use super::survey;
use super::tree::{Hop, Tree};
use crate::frontend::trajectory::{REACH, twist_at};
use crate::tools::io::bag::{Bag, Message, Messages};
use crate::tools::io::steps::Once;
use crate::tools::io::{Correction, Decision, Options};
use crate::{Pose, Twist};
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// Transforms are awaited for this much log time after a reading, in s.
const PATIENCE: f64 = 30.0;
/// Samples are kept for this long after they were last needed, in s.
const MEMORY: f64 = 10.0;
/// The most samples of one link.
const MAX_SAMPLES: usize = 1 << 16;
/// A stamp this far before a link's latest one shows that its clock was reset, in s.
const RESET: f64 = 1.0;
/// A correction of the odometry that moves the vehicle by more than this is reported, in m.
const NOTABLE_CORRECTION: f64 = 0.5;

/// Where the vehicle is for one reading.
pub struct Placement {
    pub world_from_vehicle: Pose,
    /// The pose that puts the sensor where it is, given its first mount. It differs only for a mount that moves.
    pub world_from_carrier: Pose,
    pub twist: Option<Twist>,
    /// For points that are in a fixed frame.
    pub vehicle_from_points: Option<Pose>,
}

/// A bag's transforms, and one that was read too early.
pub struct Lookahead {
    messages: Messages,
    ahead: Option<Message>,
}

pub struct Poses {
    tree: Tree,
    /// From the world to the odometry frame, where localisation corrects the odometry in jumps; or else empty.
    correction: Vec<Hop>,
    /// The correction in use.
    held: Option<Pose>,
    /// The rest of the way to the vehicle.
    motion: Vec<Hop>,
    /// The links that are needed and can change.
    followed: BTreeSet<usize>,
    /// The latest stamp of a reading since the transforms' clock was last reset.
    latest: f64,
    /// The velocities that odometry reports, each with its stamp.
    velocities: VecDeque<(f64, [[f64; 3]; 2])>,
    invalid: Once,
    /// By link, for those that move the vehicle.
    rivals: BTreeMap<usize, Rivals>,
    /// What has come up since they were last taken.
    pub decisions: Vec<Decision>,
}

impl Poses {
    /// If the options name the world frame, jumps between the world and the odometry frame move the vehicle.
    pub fn new<'a>(rig: Rig, mounts: impl Iterator<Item = &'a Attachment>, options: &Options) -> Self {
        let Rig { tree, way: mut correction, .. } = rig;
        let used = correction.iter().copied().chain(mounts.flat_map(|mount| mount.way.iter().copied()));
        let followed: BTreeSet<_> =
            used.map(|hop| hop.0).filter(|&i| !tree.links[i].is(Type::StaticTransforms)).collect();
        let odometry = correction.iter().rposition(|&hop| is_odometry_frame(tree.end(hop)));
        let motion =
            correction.split_off(odometry.filter(|_| options.world_frame.is_none()).map_or(0, |index| index + 1));
        let (velocities, invalid) = Default::default();
        let rivals =
            motion.iter().filter(|_| options.corrects(Correction::Poses)).map(|hop| (hop.0, Rivals::default()));
        let rivals = rivals.collect();
        Self {
            tree,
            correction,
            held: None,
            motion,
            followed,
            latest: f64::NEG_INFINITY,
            velocities,
            invalid,
            rivals,
            decisions: Vec::new(),
        }
    }

    pub fn lookahead(&self, bag: &Bag) -> Lookahead {
        let mut topics = survey::topics(bag, |kind| !kind.is_sensor());
        topics.retain(|topic| self.followed.iter().any(|&index| self.tree.links[index].is_on(topic)));
        Lookahead { messages: bag.messages(Some(topics)), ahead: None }
    }

    /// Reads transforms until they reach past a reading's stamp.
    pub fn advance(&mut self, bag: &mut Lookahead, time: f64, log_time: f64) -> Result<()> {
        self.latest = self.latest.max(time);
        loop {
            let Some(message) = bag.ahead.take().map_or_else(|| bag.messages.next(), |ahead| Ok(Some(ahead)))? else {
                for (&index, rivals) in &mut self.rivals {
                    self.tree.links[index].extend(rivals.flush(), MAX_SAMPLES);
                }
                return Ok(());
            };
            let reaches =
                |&index: &usize| self.tree.links[index].samples.span().is_some_and(|span| span.1 > time + REACH);
            let is_later = message.log_time > log_time;
            let awaits_reset = time < self.latest - RESET && !is_later;
            let is_enough =
                message.log_time > log_time + PATIENCE || !awaits_reset && self.followed.iter().all(reaches);
            let transforms = messages::transforms(&message).unwrap_or_else(|error| {
                self.invalid.warn(format_args!("skipping invalid transforms: {error:#}"));
                Vec::new()
            });
            // What follows a reset must wait until the readings have got there too.
            let resets = transforms.iter().any(|transform| self.resets(&message, transform));
            if if resets { is_later } else { is_enough } {
                bag.ahead = Some(message);
                return Ok(());
            }
            transforms.into_iter().for_each(|transform| self.add(&message, transform));
        }
    }

    fn link_of(&self, message: &Message, transform: &Transform) -> Option<usize> {
        self.followed.iter().copied().find(|&index| self.tree.links[index].takes(&message.topic, transform))
    }

    fn resets(&self, message: &Message, transform: &Transform) -> bool {
        self.link_of(message, transform).map(|index| &self.tree.links[index]).is_some_and(|link| {
            let time = { link.clock }.time(transform.header.stamp, message.log_time);
            link.varies && link.samples.span().is_some_and(|span| time < span.1 - RESET)
        })
    }

    fn add(&mut self, message: &Message, transform: Transform) {
        let Some(index) = self.link_of(message, &transform) else { return };
        let resets = self.resets(message, &transform);
        let link = &mut self.tree.links[index];
        let pose = match transform.parent_from_child {
            Ok(pose) => pose,
            Err(error) => {
                let (parent, child) = (&link.parent, &link.child);
                return self.invalid.warn(format_args!("skipping invalid transforms {parent} -> {child}: {error}"));
            }
        };
        if resets {
            link.samples = Default::default();
            self.velocities.clear();
            self.rivals.entry(index).and_modify(|rivals| *rivals = Rivals::default());
            self.latest = f64::NEG_INFINITY;
        }
        let time = link.clock.time(transform.header.stamp, message.log_time);
        let mut rivals = self.rivals.get_mut(&index);
        let had_rival = rivals.as_ref().is_some_and(|rivals| rivals.has_rival());
        link.extend(rivals.as_mut().map_or_else(|| vec![(time, pose)], |rivals| rivals.push(time, pose)), MAX_SAMPLES);
        if !had_rival && rivals.is_some_and(|rivals| rivals.has_rival()) {
            let (parent, child, topic) = (&link.parent, &link.child, &link.topic.name);
            let finding = format!(
                "the poses {parent} -> {child} on {topic} jump back and forth, as from two rival publishers; following one"
            );
            self.decisions.push(Decision::warning("rival publishers", finding, "--as-recorded poses"));
        }
        self.velocities.extend(transform.velocity.map(|velocity| (time, velocity)));
        if self.velocities.len() > MAX_SAMPLES {
            self.velocities.pop_front();
        }
    }

    /// Places a reading, or says which transform does not reach its stamp.
    pub fn place(&mut self, mount: &Attachment, time: f64) -> Result<Placement, String> {
        let placement = self.try_place(mount, time);
        let lacking = self.motion.iter().chain(&mount.way).find(|&&hop| self.tree.pose(&[hop], time).is_none());
        let placement = placement.ok_or_else(|| {
            let Some(link) = lacking.map(|hop| &self.tree.links[hop.0]) else { return "it has no pose".to_owned() };
            let nearest = link.samples.span().map(|(first, last)| match time.clamp(first, last) {
                nearest if nearest == time => ": the transforms have a gap".to_owned(),
                nearest => format!("; the nearest is at {nearest:.3} s"),
            });
            format!(
                "there is no transform {} -> {} at that time{}",
                link.parent,
                link.child,
                nearest.unwrap_or_default()
            )
        })?;
        self.followed.iter().for_each(|&i| self.tree.links[i].samples.forget_before(time - MEMORY, MAX_SAMPLES));
        while self.velocities.front().is_some_and(|velocity| velocity.0 < time - MEMORY) {
            self.velocities.pop_front();
        }
        Ok(placement)
    }

    fn try_place(&mut self, mount: &Attachment, time: f64) -> Option<Placement> {
        let odometry_from_vehicle = self.tree.pose(&self.motion, time)?;
        let held = self.hold(time, &odometry_from_vehicle);
        let vehicle_at = |time| Some(held.or_else(|| self.correction_at(time))? * self.tree.pose(&self.motion, time)?);
        let moves = !mount.is_registered && mount.way.iter().any(|hop| self.tree.links[hop.0].varies);
        let carrier_at = |time| match moves {
            true => Some(vehicle_at(time)? * self.tree.pose(&mount.way, time)? * mount.vehicle_from_sensor.inverse()),
            false => vehicle_at(time),
        };
        let (world_from_vehicle, world_from_carrier) = (vehicle_at(time)?, carrier_at(time)?);
        let vehicle_from_points = if mount.is_registered { Some(self.tree.pose(&mount.way, time)?) } else { None };
        let twist = twist_at(time, carrier_at);
        let twist = self.reported_twist(time, &world_from_vehicle, twist).filter(|_| !moves).or(twist);
        Some(Placement { world_from_vehicle, world_from_carrier, twist, vehicle_from_points })
    }

    /// Corrections come late and seldom, so the last one holds until there is another.
    fn correction_at(&self, time: f64) -> Option<Pose> {
        self.correction.iter().try_fold(Pose::identity(), |pose, &hop| {
            let nearest = self.tree.links[hop.0].samples.span().map(|span| time.clamp(span.0, span.1));
            let value = nearest.and_then(|time| self.tree.pose(&[hop], time));
            Some(pose * value.unwrap_or_else(|| self.tree.first_pose(&[hop])))
        })
    }

    /// The correction to keep, as a jump would make all that stands still seem to move. There is none to keep while
    /// the odometry is a placeholder that never left the identity, since then the corrections are the motion.
    fn hold(&mut self, time: f64, odometry_from_vehicle: &Pose) -> Option<Pose> {
        let odometry = &self.tree.links[self.motion.first()?.0];
        if !odometry.varies && (odometry.first == Pose::identity() || odometry.is(Type::StaticTransforms)) {
            return None;
        }
        let current = self.correction_at(time)?;
        let held = *self.held.get_or_insert(current);
        let [a, b] = [held, current].map(|pose| (pose * *odometry_from_vehicle).translation());
        if (a[0] - b[0]).hypot(a[1] - b[1]) > NOTABLE_CORRECTION {
            let (world, frame) = (self.tree.end((self.correction[0].0, !self.correction[0].1)), &odometry.parent);
            let finding =
                format!("{world} -> {frame} has changed, but the map keeps its first value so that nothing jumps");
            self.decisions.push(Decision::warning("corrections", finding, format_args!("--world-frame {world}")));
        }
        Some(held)
    }

    /// The twist that odometry reports, if it agrees with the poses. Some publishers fill it in along the wrong axes.
    fn reported_twist(&self, time: f64, world_from_vehicle: &Pose, from_poses: Option<Twist>) -> Option<Twist> {
        let position = self.motion.iter().position(|hop| self.tree.links[hop.0].is(Type::Odometry))?;
        let child_from_vehicle = self.tree.pose(&self.motion[position + 1..], time)?;
        let after =
            self.velocities.partition_point(|sample| sample.0 <= time).min(self.velocities.len().checked_sub(1)?);
        let (a, b) = (self.velocities[after.saturating_sub(1)], self.velocities[after]);
        if (a.0 - time).abs().min((b.0 - time).abs()) > REACH {
            return None;
        }
        let share = if b.0 > a.0 { ((time - a.0) / (b.0 - a.0)).clamp(0.0, 1.0) } else { 1.0 };
        let world_from_child = *world_from_vehicle * child_from_vehicle.inverse();
        let mixed = |part: usize| [0, 1, 2].map(|axis| a.1[part][axis] + share * (b.1[part][axis] - a.1[part][axis]));
        let ([vx, vy, _], [.., yaw_rate]) = (world_from_child.rotate(mixed(0)), world_from_child.rotate(mixed(1)));
        let [x, y, _] = world_from_child.rotate(child_from_vehicle.translation());
        let ([vx, vy], expected) = (Twist::new(vx, vy, yaw_rate).at([x, y]), from_poses?);
        let agrees = (vx - expected.vx).hypot(vy - expected.vy) < 0.3 + 0.1 * expected.vx.hypot(expected.vy)
            && (yaw_rate - expected.yaw_rate).abs() < 0.1;
        agrees.then(|| Twist::new(vx, vy, yaw_rate))
    }
}

/// Transforms that come as they are published.
#[cfg(feature = "ros")]
impl Poses {
    pub fn push(&mut self, message: &Message) {
        messages::transforms(message)
            .unwrap_or_default()
            .into_iter()
            .for_each(|transform| self.add(message, transform));
    }

    /// Whether the transforms that a sensor needs have come up to a time.
    pub fn reach(&self, mount: &Attachment, time: f64) -> bool {
        let mut needed = self.motion.iter().chain(&mount.way).filter(|hop| self.followed.contains(&hop.0));
        needed.all(|hop| {
            let link = &self.tree.links[hop.0];
            let last = link.samples.span().map_or(f64::NEG_INFINITY, |span| span.1);
            // A vehicle that stands may be about to move, while a fixed transform may be sent seldom or once.
            let may_move = link.varies || super::rig::is_pose(link) && time - last < REACH;
            last >= time || !may_move
        })
    }

    /// The vehicle's pose with the latest correction, in place of the one that is held.
    pub fn reported(&self, time: f64) -> Option<Pose> {
        Some(self.correction_at(time)? * self.tree.pose(&self.motion, time)?)
    }
}
