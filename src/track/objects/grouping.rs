//! Joins fragments into one cluster an object, across gaps and shadows.

use super::body::Tracked;
use super::cells::{self, Cell};
use super::cluster::{Cluster, measure_crowding};
use super::motion::Motion;
use super::rectangle::{Rectangle, axes_of};
use super::sight::{Setting, Sight};
use crate::track::TrackingConfig;
use crate::track::partition::Partition;
use nalgebra::{Matrix2, Vector2};

/// The widest gap between a person's legs, in m.
const STRIDE: f64 = 0.8;
/// Vehicles do not follow each other as closely as this, in s.
const MIN_HEADWAY: f64 = 0.4;
/// Whatever the speed, pieces that together are no longer than this can be one car. In m.
const CAR_LENGTH: f64 = 5.5;
/// The widest unseen gap within one vehicle, in m.
const MAX_GAP: f64 = 6.0;
/// The length and width of the largest vehicle, in m.
const MAX_SIZE: [f64; 2] = [22.0, 2.7];
/// The error of a direction of travel, which widens a long outline, in rad.
const HEADING_ERROR: f64 = 0.05;
/// A cluster surely moves if it has this many cells, with a mean `dynamic` above this.
const SURE_CELLS: usize = 10;
const SURE_DYNAMIC: f64 = 0.8;
/// A cluster that may be a stretch of wall is never sure unless it is wider than this many cells.
const WALL_CELLS: f64 = 3.0;
/// The most gaps looked at in a step, the narrowest first.
const MAX_LINKS: usize = 4096;

struct Piece {
    points: Vec<Vector2<f64>>,
    motion: Motion,
    /// The sum of its cells' `dynamic`.
    dynamic: f64,
    height: f64,
    /// The established track whose predicted box it lies in.
    owner: Option<usize>,
}

/// Two pieces that may be one object, and the points where they come nearest.
struct Link {
    pieces: [usize; 2],
    points: [Vector2<f64>; 2],
    gap: f64,
}

pub fn clusters(cells: &[Cell], tracks: &[Tracked], sight: &Sight<'_, '_>, config: &TrackingConfig) -> Vec<Cluster> {
    let piece = |members: Vec<usize>| {
        let motion = members.iter().map(|&index| cells[index].motion).reduce(Motion::pooled)?;
        let dynamic = members.iter().map(|&index| cells[index].dynamic).sum();
        Some(Piece {
            points: members.iter().map(|&index| cells[index].position).collect(),
            motion,
            dynamic,
            height: members.iter().map(|&index| cells[index].height).fold(0.0, f64::max),
            owner: None,
        })
    };
    let mut pieces: Vec<Piece> = cells::fragments(cells, config.group_speed).into_iter().filter_map(piece).collect();
    let bounds: Vec<_> =
        pieces.iter().map(|it| Rectangle::around(it.points.iter().copied(), Matrix2::identity())).collect();
    for (piece, bounds) in pieces.iter_mut().zip(&bounds) {
        piece.owner = owner(bounds.centre, &piece.motion, tracks, config);
    }

    let near = config.group_distance.max(1.5 * sight.resolution());
    let mut partition = Partition::new(pieces.len());
    for link in links(&pieces, &bounds, near, config.group_speed) {
        let [a, b] = link.pieces.map(|index| partition.find(index));
        let (kept, joined) = (a.min(b), a.max(b));
        if a != b && belong_together([&pieces[a], &pieces[b]], &link, near, sight, config) {
            partition.join(a, b);
            let points = std::mem::take(&mut pieces[joined].points);
            pieces[kept].points.extend(points);
            pieces[kept].motion = pieces[kept].motion.pooled(pieces[joined].motion);
            pieces[kept].dynamic += pieces[joined].dynamic;
            pieces[kept].height = pieces[kept].height.max(pieces[joined].height);
            pieces[kept].owner = pieces[kept].owner.or(pieces[joined].owner);
        }
    }
    let trusts = config.trust_dynamic && sight.has_shadows();
    let clutter = if config.trust_dynamic && !trusts && !pieces.is_empty() { sight.clutter() } else { 0.0 };
    let cluster = |piece: &Piece| {
        let heading = piece.owner.map_or(piece.motion, |owner| tracks[owner].motion()).heading();
        let mut cluster = Cluster::new(&piece.points, piece.motion, heading, sight);
        (cluster.is_expected, cluster.clutter, cluster.height) = (piece.owner.is_some(), clutter, piece.height);
        let holds = |track: &Tracked| track.rectangle().overhang(cluster.outline.centre).max() < near;
        // A single ray that grazes a vehicle's side slides along it, at a speed of its own.
        if !cluster.is_expected && tracks.iter().any(|it| it.id.is_some() && it.motion().is_vehicle() && holds(it)) {
            cluster.setting = Setting::Doubtful;
        } else if trusts && piece.points.len() >= SURE_CELLS && piece.dynamic > SURE_DYNAMIC * piece.points.len() as f64
        {
            cluster.is_sure =
                cluster.setting != Setting::Doubtful || cluster.outline.size.min() > WALL_CELLS * sight.resolution();
        }
        cluster
    };
    let mut clusters: Vec<_> = pieces.iter().filter(|piece| !piece.points.is_empty()).map(cluster).collect();
    measure_crowding(&mut clusters);
    clusters
}

fn owner(centre: Vector2<f64>, motion: &Motion, tracks: &[Tracked], config: &TrackingConfig) -> Option<usize> {
    let established = tracks.iter().enumerate().filter(|(_, track)| track.id.is_some());
    let overhangs = established.map(|(index, track)| (index, track.rectangle().overhang(centre).max()));
    let inside = overhangs.filter(|&(index, overhang)| {
        overhang < config.group_distance / 2.0 && motion.agrees(&tracks[index].motion(), 2.0 * config.group_speed)
    });
    inside.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
}

/// The widest gap that is bridged within a vehicle, in m.
fn reach(motion: &Motion) -> f64 {
    if motion.is_vehicle() { MAX_GAP } else { 0.0 }
}

fn links(pieces: &[Piece], bounds: &[Rectangle], near: f64, group_speed: f64) -> Vec<Link> {
    let mut links = Vec::new();
    for (a, first) in pieces.iter().enumerate() {
        let reach = reach(&first.motion).max(near);
        for (b, second) in pieces.iter().enumerate().skip(a + 1) {
            let apart = ((bounds[a].centre - bounds[b].centre).abs() - (bounds[a].size + bounds[b].size) / 2.0).max();
            let same_owner = first.owner.is_some() && first.owner == second.owner;
            if same_owner || (apart <= reach && first.motion.agrees(&second.motion, group_speed)) {
                links.push(Link { pieces: [a, b], points: [bounds[a].centre, bounds[b].centre], gap: apart });
            }
        }
    }
    links.sort_by(|a, b| a.gap.total_cmp(&b.gap));
    links.truncate(MAX_LINKS);
    for Link { pieces: pair, points, gap } in &mut links {
        for side in [0, 1, 0] {
            let distance = |point: &Vector2<f64>| (point - points[1 - side]).norm_squared();
            let nearest = pieces[pair[side]].points.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            points[side] = nearest.copied().unwrap_or(points[side]);
        }
        *gap = (points[0] - points[1]).norm();
    }
    links.sort_by(|a, b| a.gap.total_cmp(&b.gap));
    links
}

fn belong_together(
    [a, b]: [&Piece; 2],
    link: &Link,
    near: f64,
    sight: &Sight<'_, '_>,
    config: &TrackingConfig,
) -> bool {
    let owners = a.owner.zip(b.owner);
    let same_owner = owners.is_some_and(|(a, b)| a == b);
    if !same_owner && !a.motion.agrees(&b.motion, config.group_speed) {
        return false;
    }
    if link.gap <= near + 1e-6 && (same_owner || owners.is_none()) {
        return true;
    }
    let motion = a.motion.pooled(b.motion);
    let axes = axes_of(motion.heading());
    let size = || Rectangle::around(a.points.iter().chain(&b.points).copied(), axes).size;
    let is_hidden = || !sight.sees_between(link.points[0], link.points[1]);
    if same_owner {
        // Without limits, two that set out together would stay one however far they part.
        let fits = |size: Vector2<f64>| size.x <= MAX_SIZE[0] && size.y <= MAX_SIZE[1] + near + HEADING_ERROR * size.x;
        return (motion.is_vehicle() || link.gap <= STRIDE || is_hidden()) && fits(size());
    }
    link.gap <= reach(&motion) && is_hidden() && {
        let size = size();
        let is_in_line = axes.tr_mul(&(link.points[1] - link.points[0])).y.abs() <= near;
        let max_width = MAX_SIZE[1] + if is_in_line { HEADING_ERROR * size.x } else { 0.0 };
        let max_length = if link.gap <= MIN_HEADWAY * motion.velocity.norm() { MAX_SIZE[0] } else { CAR_LENGTH };
        size.x <= max_length && size.y <= max_width
    }
}
