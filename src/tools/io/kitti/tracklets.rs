//! The labelled objects of a drive.

use crate::tools::io::text::{number, read_text};
use anyhow::{Context, Result};
use roxmltree::{Document, Node, ParsingOptions};
use std::path::Path;

/// One labelled object.
#[derive(Debug, Clone, PartialEq)]
pub struct Tracklet {
    /// Such as `Car`, `Van`, `Pedestrian` or `Cyclist`.
    pub kind: String,
    /// Length, width and height, in m.
    pub size: [f64; 3],
    /// The number of the scan that the first pose belongs to.
    pub first_frame: usize,
    /// One pose a scan. They can run past the drive's last scan.
    pub poses: Vec<TrackletPose>,
}

/// Where an object is in the lidar frame of one scan.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TrackletPose {
    /// The centre of the box's bottom, in m.
    pub position: [f64; 3],
    /// The heading of its length, in rad.
    pub yaw: f64,
}

/// Reads a drive's `tracklet_labels.xml`.
pub fn tracklets(drive: &Path) -> Result<Vec<Tracklet>> {
    let path = drive.join("tracklet_labels.xml");
    parse(&read_text(&path)?).with_context(|| path.display().to_string())
}

fn parse(text: &str) -> Result<Vec<Tracklet>> {
    let document = Document::parse_with_options(text, ParsingOptions { allow_dtd: true, ..Default::default() })?;
    items(child(document.root_element(), "tracklets")?).map(tracklet).collect()
}

fn tracklet(node: Node<'_, '_>) -> Result<Tracklet> {
    let pose = |node| {
        let position = [value(node, "tx")?, value(node, "ty")?, value(node, "tz")?];
        Ok(TrackletPose { position, yaw: value(node, "rz")? })
    };
    Ok(Tracklet {
        kind: content(node, "objectType")?.to_owned(),
        size: [value(node, "l")?, value(node, "w")?, value(node, "h")?],
        first_frame: content(node, "first_frame")?.parse::<u32>().context("<first_frame>")? as usize,
        poses: items(child(node, "poses")?).map(pose).collect::<Result<_>>()?,
    })
}

fn items<'a, 'x>(node: Node<'a, 'x>) -> impl Iterator<Item = Node<'a, 'x>> {
    node.children().filter(|child| child.has_tag_name("item"))
}

fn child<'a, 'x>(node: Node<'a, 'x>, name: &str) -> Result<Node<'a, 'x>> {
    let line = || node.document().text_pos_at(node.range().start).row;
    node.children().find(|child| child.has_tag_name(name)).with_context(|| format!("line {}: no <{name}>", line()))
}

fn content<'a>(node: Node<'a, '_>, name: &str) -> Result<&'a str> {
    Ok(child(node, name)?.text().unwrap_or_default().trim())
}

fn value(node: Node<'_, '_>, name: &str) -> Result<f64> {
    number(content(node, name)?).with_context(|| format!("<{name}>"))
}
