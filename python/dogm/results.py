"""What steps, path checks and trackers give back."""

from typing import Any, NamedTuple

import numpy as np

Records = np.recarray[Any, np.dtype[Any]]

_STATE = [("id", "u8"), ("x", "f8"), ("y", "f8"), ("vx", "f8"), ("vy", "f8")]
_BOX = [(name, "f8") for name in ("length", "width", "yaw", "existence", "age", "height")]
_COVARIANCE = ("covariance", "f8", (4, 4))

OBJECT = np.dtype([*_STATE, *_BOX, _COVARIANCE, ("is_hidden", "?"), ("is_at_rest", "?")], align=True)
TRACK = np.dtype([*_STATE, ("existence", "f8"), _COVARIANCE])
PARTICLE = np.dtype([("x", "f8"), ("y", "f8"), ("vx", "f4"), ("vy", "f4"), ("weight", "f4"), ("evidence", "f4")])


def records(data: Any, dtype: np.dtype[Any]) -> Records:
    array = np.frombuffer(data, dtype)
    array.flags.writeable = False
    return array.view(np.recarray)


class StepReport(NamedTuple):
    """What a step has to say about its input.

    Attributes:
        dropped_points: Points, beams and detections that are not finite. Those in device memory are dropped but not
            counted.
        silent_sensors: The sensors that have not reported for longer than `sensor_timeout`.
    """

    dropped_points: int
    silent_sensors: list[int]


class PathRisk(NamedTuple):
    """What a path meets. It is safe only if both `collision` and `unknown` are low.

    Attributes:
        collision: The probability that the footprint meets anything that the map knows of, along the whole path.
        unknown: The share of the swept area of which nothing is known.
        occupancy: The highest forecast occupancy of one cell under the footprint.
        seconds: When that is first met, in s after the last step.
        position: World x and y of the cell in which it is met, in m.
        leaves_window: Whether the footprint leaves the window.
    """

    collision: float
    unknown: float
    occupancy: float
    seconds: float
    position: tuple[float, float]
    leaves_window: bool
