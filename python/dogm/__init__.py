"""Dynamic occupancy grid maps: for every cell around a vehicle, whether it is occupied and how it moves.

`frames` maps a recording and `batch` maps many. For your own arrays, step a `Mapper` with measurements.

Units are SI. Frames are right-handed with x forward and z up. Poses are 4 x 4 matrices, layers are indexed `[y, x]`,
and velocities are over ground, along the world's axes. Warnings go to the logger `dogm`.
"""

from . import _native
from .config import Config
from .device import DeviceLayer
from .fleet import batch
from .geometry import Twist, Window, interpolate, pose
from .inbox import Inbox, InboxDrops
from .map import LAYERS, Map
from .mapper import Mapper, Sensor, selftest
from .measurements import Cloud, Detections, Grid, Measurement, Radar, Scan, Sensed
from .odometry import Odometry, PoseEstimate
from .recording import Frame, Frames, frames
from .results import PathRisk, StepReport
from .table import Result
from .track import Birth, ObjectTracker, PointTracker

__version__ = _native.VERSION

__all__ = [
    "LAYERS",
    "Birth",
    "Cloud",
    "Config",
    "Detections",
    "DeviceLayer",
    "Frame",
    "Frames",
    "Grid",
    "Inbox",
    "InboxDrops",
    "Map",
    "Mapper",
    "Measurement",
    "ObjectTracker",
    "Odometry",
    "PathRisk",
    "PointTracker",
    "PoseEstimate",
    "Radar",
    "Result",
    "Scan",
    "Sensed",
    "Sensor",
    "StepReport",
    "Twist",
    "Window",
    "batch",
    "frames",
    "interpolate",
    "pose",
    "selftest",
]
