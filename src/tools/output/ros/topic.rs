//! The topics that a step's results go out on.

use super::{View, clouds, grids, markers, tracks};

/// A topic of `map.mcap` and of the live node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Topic {
    /// Where the vehicle and the grid are.
    Tf,
    /// Obstacles, free space and the unknown, for Nav2.
    Costmap,
    /// Objects with their covariances, for Autoware.
    Tracks,
    /// The probability that each cell is occupied.
    Occupancy,
    /// Moving cells with their velocities.
    MovingCells,
    /// A box, an arrow and a label for each object.
    Objects,
    /// The vehicle, and a column for each moving cell.
    Markers,
    /// The boxes and arrows as points, for viewers that draw no markers.
    Outlines,
    /// What the sensors measured.
    Points,
    /// Every layer.
    GridMap,
}

impl Topic {
    /// All topics, in the order in which a step sends them: what a vehicle acts on comes first.
    pub const ALL: [Self; 10] = [
        Self::Tf,
        Self::Costmap,
        Self::Tracks,
        Self::Occupancy,
        Self::MovingCells,
        Self::Objects,
        Self::Markers,
        Self::Outlines,
        Self::Points,
        Self::GridMap,
    ];

    /// Those that `map.mcap` holds only on request.
    pub const OPTIONAL: [Self; 3] = [Self::Costmap, Self::Tracks, Self::GridMap];

    fn path_and_type(self) -> (&'static str, &'static str) {
        match self {
            Self::Tf => ("/tf", "tf2_msgs/TFMessage"),
            Self::Costmap => ("~/costmap", "nav_msgs/OccupancyGrid"),
            Self::Tracks => ("~/tracks", "autoware_perception_msgs/TrackedObjects"),
            Self::Occupancy => ("~/occupancy", "nav_msgs/OccupancyGrid"),
            Self::MovingCells => ("~/moving_cells", "sensor_msgs/PointCloud2"),
            Self::Objects => ("~/objects", "visualization_msgs/MarkerArray"),
            Self::Markers => ("~/markers", "visualization_msgs/MarkerArray"),
            Self::Outlines => ("~/outlines", "sensor_msgs/PointCloud2"),
            Self::Points => ("~/points", "sensor_msgs/PointCloud2"),
            Self::GridMap => ("~/grid_map", "grid_map_msgs/GridMap"),
        }
    }

    /// The last part of its name, such as `costmap`.
    pub fn name(self) -> &'static str {
        self.path().trim_start_matches(['~', '/'])
    }

    /// Its name in ROS, where `~` stands for the node.
    pub(crate) fn path(self) -> &'static str {
        self.path_and_type().0
    }

    pub(crate) fn type_name(self) -> &'static str {
        self.path_and_type().1
    }

    /// Whether a late subscriber gets the last message.
    pub(crate) fn is_latched(self) -> bool {
        self == Self::Costmap
    }

    /// Its message for one step, in CDR.
    pub(crate) fn message(self, view: &View<'_, '_>) -> crate::Result<Vec<u8>> {
        let cdr = match self {
            Self::Tf => view.transforms()?,
            Self::Costmap => grids::costmap(view)?,
            Self::Tracks => tracks::tracked_objects(view)?,
            Self::Occupancy => grids::occupancy(view)?,
            Self::MovingCells => clouds::moving_cells(view),
            Self::Objects => markers::objects(view)?,
            Self::Markers => markers::vehicle_and_cells(view)?,
            Self::Outlines => clouds::outlines(view)?,
            Self::Points => clouds::scan(view)?,
            Self::GridMap => grids::grid_map(view)?,
        };
        Ok(cdr.into_bytes())
    }
}
