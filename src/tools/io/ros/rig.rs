//! Chooses the world frame, the vehicle frame and the source of poses, and finds each sensor's mount.

use super::messages::Type;
use super::survey::Sensor;
use super::tree::{Hop, Link, Tree};
use crate::Pose;
use crate::tools::io::Options;
use anyhow::{Context, Result, anyhow};

/// Names of vehicle frames, in two tiers. Within a tier, the one nearest to the sensor is taken.
const VEHICLES: [&[&str]; 2] = [
    &["base_link", "base_footprint"],
    &["base", "base_frame", "vehicle", "ego_vehicle", "ego", "chassis", "body", "car", "robot"],
];

/// A topic with one of these in its name says where the vehicle should be, and not where it is.
const REQUESTS: [&str; 5] = ["goal", "initial", "target", "waypoint", "setpoint"];

/// A frame's name without its namespace.
fn last_part(frame: &str) -> &str {
    frame.rsplit('/').next().unwrap_or(frame)
}

pub fn is_odometry_frame(frame: &str) -> bool {
    last_part(frame).starts_with("odom") || frame.ends_with("_odom")
}

pub fn is_fixed_frame(frame: &str) -> bool {
    is_odometry_frame(frame) || ["map", "world", "earth", "utm"].contains(&last_part(frame))
}

/// Whether a link places something in the world, as opposed to on the vehicle.
pub fn is_pose(link: &Link) -> bool {
    link.is(Type::Odometry) || is_fixed_frame(&link.parent) && !is_fixed_frame(&link.child)
}

/// How a sensor's values relate to the vehicle.
#[derive(Debug, Clone)]
pub struct Attachment {
    /// The mount at the start.
    pub vehicle_from_sensor: Pose,
    /// From the vehicle's frame to the sensor's; empty for a mount that was given.
    pub way: Vec<Hop>,
    /// The points are already in a fixed frame, so that the sensor's place is lost and the vehicle's stands for it.
    pub is_registered: bool,
}

#[derive(Debug, Clone)]
pub struct Rig {
    pub tree: Tree,
    pub world: String,
    pub vehicle: String,
    /// From the world's frame to the vehicle's.
    pub way: Vec<Hop>,
}

impl Rig {
    /// A topic of bare poses is taken for the vehicle's if it is named, or if nothing else moves the vehicle.
    pub fn new(surveyed: &Tree, sensors: &[Sensor], options: &Options) -> Result<Self> {
        let is_bare = |link: &Link| link.is(Type::Odometry) && link.child.is_empty();
        let (bare, links): (Vec<_>, _) = surveyed.links.iter().cloned().partition(is_bare);
        let mut tree = Tree { links };
        let rig = Self::of(&tree, sensors, options)?;
        let is_likely = |link: &Link| {
            let is_on_board = !is_fixed_frame(&link.parent) && tree.way(&link.parent, &rig.vehicle).is_some();
            let is_request = REQUESTS.iter().any(|word| link.topic.name.contains(word));
            link.varies
                && !rig.is_moving()
                && !is_on_board
                && !is_request
                && options.world_frame != Some(rig.vehicle.clone())
        };
        let candidates = bare.into_iter().filter(|link| options.names(&link.topic.name) || is_likely(link));
        let Some(link) = candidates.min_by_key(|link| (!options.names(&link.topic.name), link.topic.name.len())) else {
            return Ok(rig);
        };
        tree.links.push(Link { child: rig.vehicle, ..link });
        Self::of(&tree, sensors, options)
    }

    fn of(surveyed: &Tree, sensors: &[Sensor], options: &Options) -> Result<Self> {
        let anchor = sensors.iter().filter(|sensor| options.mount(&sensor.topic.name).is_none());
        let anchor = anchor.map(|sensor| sensor.frame.as_str()).min_by_key(|frame| is_fixed_frame(frame));
        let tree = with_odometry(surveyed, anchor, options);
        let given = |frame: &Option<String>| frame.as_ref().map(|frame| frame.trim_start_matches('/').to_owned());
        let vehicle = given(&options.vehicle_frame).unwrap_or_else(|| vehicle(&tree, anchor).to_owned());
        let world = given(&options.world_frame).unwrap_or_else(|| world(&tree, &vehicle).to_owned());
        let way = tree.way(&world, &vehicle).ok_or_else(|| missing(surveyed, &world, &vehicle))?;
        if way.is_empty()
            && options.world_frame.is_none()
            && let Some(link) =
                surveyed.links.iter().find(|link| is_pose(link) && tree.way(&link.child, &vehicle).is_none())
        {
            return Err(missing(surveyed, &link.child, &vehicle).context(format!(
                "the poses on {} do not reach the vehicle (--world-frame {vehicle} takes it to stand still)",
                link.topic.name
            )));
        }
        Ok(Self { tree, world, vehicle, way })
    }

    pub fn attach(&self, sensor: &Sensor, options: &Options) -> Result<Attachment> {
        let name = &sensor.topic.name;
        if let Some(vehicle_from_sensor) = options.mount(name) {
            return Ok(Attachment { vehicle_from_sensor, way: Vec::new(), is_registered: false });
        }
        let way = self
            .tree
            .way(&self.vehicle, &sensor.frame)
            .ok_or_else(|| missing(&self.tree, &self.vehicle, &sensor.frame));
        let way = way.with_context(|| {
            format!("{name} has no mount (give it with --mount {name}=x,y,z,yaw, or choose sensors with --topic)")
        })?;
        let is_fixed = is_fixed_frame(&sensor.frame) || sensor.frame == self.world && self.is_moving();
        let is_registered = Type::of(&sensor.topic) == Some(Type::PointCloud2) && is_fixed && !way.is_empty();
        let vehicle_from_sensor = if is_registered { Pose::identity() } else { self.tree.first_pose(&way) };
        Ok(Attachment { vehicle_from_sensor, way, is_registered })
    }

    /// The links from the world to the vehicle.
    pub fn pose_links(&self) -> impl DoubleEndedIterator<Item = &Link> {
        self.way.iter().map(|hop| &self.tree.links[hop.0])
    }

    pub fn is_moving(&self) -> bool {
        self.pose_links().any(|link| link.varies)
    }

    /// Whether something tells where the vehicle is, as opposed to how its frames lie to each other.
    pub fn has_poses(&self) -> bool {
        self.is_moving() || self.pose_links().any(is_pose)
    }
}

fn missing(tree: &Tree, a: &str, b: &str) -> anyhow::Error {
    let lines = tree.describe();
    let there = match lines.len() {
        0 => "the bag has no transforms".to_owned(),
        1..=40 => format!("there are: {}", lines.join(", ")),
        count => format!("there are: {}, and {} more", lines[..40].join(", "), count - 40),
    };
    anyhow!("there is no transform between the frames `{a}` and `{b}`; {there}")
}

/// The tf tree, with one `Odometry` topic if the options name it or if tf does not place the vehicle.
fn with_odometry(surveyed: &Tree, anchor: Option<&str>, options: &Options) -> Tree {
    let (mut odometry, links): (Vec<_>, _) = surveyed.links.iter().cloned().partition(|link| link.is(Type::Odometry));
    let mut tree = Tree { links };
    // Where a transform is on several topics, the first is found: one that is named, moves, or has a shorter name.
    tree.links.sort_by_key(|link| (!options.names(&link.topic.name), !link.varies, link.topic.name.len()));
    odometry.sort_by_key(|link| {
        let is_apart = anchor.is_some_and(|anchor| tree.way(&link.child, anchor).is_none());
        (!options.names(&link.topic.name), is_apart, link.topic.name.len())
    });
    let Some(link) = odometry.into_iter().next() else { return tree };
    let top = tree.ancestry(&link.child).into_iter().find(|above| is_pose(above) || above.parent == link.parent);
    let top = top.map(|top| (top.parent.clone(), top.child.clone(), !top.varies));
    match top {
        Some((parent, child, is_constant)) if options.names(&link.topic.name) || is_constant && link.varies => {
            tree.links.retain(|other| other.parent != parent || other.child != child);
        }
        Some(_) => return tree,
        None if tree.way(&link.parent, &link.child).is_some() => return tree,
        None => {}
    }
    tree.links.push(link);
    tree
}

fn vehicle<'a>(tree: &'a Tree, anchor: Option<&'a str>) -> &'a str {
    let frames = tree.frames();
    let near = |anchor: &'a str| {
        let distance = |frame: &'a str| {
            let way = tree.way(anchor, frame)?;
            let leaves_board = way.iter().any(|&hop| is_fixed_frame(tree.end(hop)));
            (!leaves_board).then_some((way.len(), frame))
        };
        let named =
            |names: &&[&str]| frames.iter().filter(|f| names.contains(&last_part(f))).filter_map(|f| distance(f)).min();
        VEHICLES.iter().find_map(named).map(|nearest| nearest.1)
    };
    if let Some(anchor) = anchor.filter(|anchor| frames.contains(anchor) && !is_fixed_frame(anchor)) {
        let above = tree.ancestry(anchor);
        let placed = above.iter().find(|link| is_pose(link)).or_else(|| above.iter().rfind(|link| link.varies));
        let root = above.last().map_or(anchor, |link| &link.parent);
        return near(anchor).unwrap_or(placed.map_or(root, |link| &link.child));
    }
    match tree
        .links
        .iter()
        .filter(|link| is_pose(link) || link.varies)
        .min_by_key(|link| (!is_pose(link), !link.varies))
    {
        Some(link) if is_pose(link) || !is_named_vehicle(&link.parent) => near(&link.child).unwrap_or(&link.child),
        _ => anchor.unwrap_or("vehicle"),
    }
}

pub fn is_named_vehicle(frame: &str) -> bool {
    VEHICLES.iter().any(|names| names.contains(&last_part(frame)))
}

/// The root above the vehicle, short of `earth`, whose z axis does not point up.
fn world<'a>(tree: &'a Tree, vehicle: &'a str) -> &'a str {
    let odometry = tree.links.iter().find(|link| link.is(Type::Odometry) && tree.way(&link.child, vehicle).is_some());
    let start = odometry.map_or(vehicle, |link| &link.parent);
    let above =
        tree.ancestry(start).into_iter().take_while(|link| link.parent != "earth" || !is_fixed_frame(&link.child));
    above.last().map_or(start, |link| &link.parent)
}
