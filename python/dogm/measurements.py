"""What a step takes. Arrays can have any real type, order and strides; contiguous `float32` is read in place."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Doubles, Floats, Rows, instance, matrix, numbers, shaped, spread, vector
from .device import Layout, is_on_device

Borrow = Callable[[str, Any], Layout]
_MAX_COLUMNS = 64
_NO_TABLE = np.zeros((0, 0))


class Packed(NamedTuple):
    """A measurement as the native module reads it."""

    kind: str
    values: list[Floats | Layout]
    table: Doubles = _NO_TABLE
    has_fourth: bool = False
    sensor: int = 0
    time: float | None = None
    pose: Rows | None = None
    twist: list[float] | None = None
    pose_sigma: tuple[float, ...] = (0.0, 0.0)


def _refuse(name: str, array: Any) -> Layout:
    raise ValueError(f"{name} is in device memory, but must be in host memory here")


class Measurement:
    """One of `Cloud`, `Scan`, `Radar`, `Detections` and `Grid`. Its arrays are read and checked when it is used."""

    def _pack(self, borrow: Borrow = _refuse) -> Packed:
        raise TypeError("a measurement must be a Cloud, Scan, Radar, Detections or Grid")


def pack(measurements: Measurement | Iterable[Measurement], borrow: Borrow = _refuse) -> list[Packed]:
    given = [measurements] if isinstance(measurements, Measurement) else list(measurements)
    for measurement in given:
        instance("each measurement", measurement, Measurement)
    return [measurement._pack(borrow) for measurement in given]


@dataclass(eq=False)
class Sensed(Measurement):
    """What all measurements of a sensor have. Unless told otherwise, one was taken at the step's time and pose.

    Attributes:
        sensor: What `Mapper.add_sensor` gave.
        time: Its own stamp, in s. The vehicle's pose is interpolated to it.
        pose: The vehicle's pose at the stamp, in place of the interpolated one.
        twist: The vehicle's `Twist`, along the world's axes, in place of that between the steps.
        pose_sigma: Standard deviations of the vehicle's position in m and heading in rad. They widen the evidence.
    """

    sensor: int
    _: KW_ONLY
    time: float | None = None
    pose: ArrayLike | None = None
    twist: ArrayLike | None = None
    pose_sigma: tuple[float, float] = (0.0, 0.0)

    def _stamped(self, packed: Packed) -> Packed:
        return packed._replace(
            sensor=operator.index(self.sensor),
            time=None if self.time is None else float(self.time),
            pose=None if self.pose is None else matrix("a measurement's pose", self.pose),
            twist=None if self.twist is None else vector("twist", self.twist, 3),
            pose_sigma=tuple(vector("pose_sigma", self.pose_sigma, 2)),
        )


def _points(points: Any, fourth_name: str, fourth: ArrayLike | None, borrow: Borrow) -> tuple[Floats | Layout, int]:
    """The points, with `fourth` after x, y and z if it is given, and their number of columns."""
    if is_on_device(points):
        layout = borrow("points", points)
        if fourth is not None or layout[1][1] < 3:
            raise ValueError(f"points on the device must have x, y, z and any {fourth_name} as their columns")
        return layout, layout[1][1]
    if getattr(getattr(points, "dtype", None), "names", None):
        points = np.stack([points[axis] for axis in "xyz"], axis=-1)
    rows = numbers("points", points, np.float32)
    if rows.shape == (0,):
        rows = rows.reshape(0, 3)
    if rows.ndim not in (2, 3) or rows.shape[-1] < 3:
        raise ValueError(f"points has the shape {rows.shape}, but must have (N, 3) or more columns")
    if rows.shape[-1] > _MAX_COLUMNS:
        raise ValueError(f"points has the shape {rows.shape}, but must have a row for each point; is it transposed?")
    rows = rows.reshape(-1, rows.shape[-1])
    if fourth is not None:
        column = shaped(fourth_name, numbers(fourth_name, fourth, np.float32).ravel(), np.float32, len(rows))
        # Column by column, which NumPy does several times faster than short rows.
        rows = np.stack([rows[:, 0], rows[:, 1], rows[:, 2], column], axis=1)
    return rows, rows.shape[1]


@dataclass(eq=False)
class Cloud(Sensed):
    """A 3D lidar cloud, ground included, in host or device memory.

    Attributes:
        points: Rows that begin with x, y and z in the sensor's frame, in m; an image of such; or records with those
            fields.
        times: Each point's time in s after the stamp, or True if that is the fourth column. It corrects for motion.

    It also takes `sensor`, `time`, `pose`, `twist` and `pose_sigma`; see `Sensed`.
    """

    points: Any
    times: ArrayLike | None = None

    def _pack(self, borrow: Borrow = _refuse) -> Packed:
        times = None if self.times is True or self.times is False else self.times
        values, columns = _points(self.points, "times", times, borrow)
        if self.times is True and columns < 4:
            raise ValueError("times is True, but the points have no fourth column")
        return self._stamped(Packed("cloud", [values], has_fourth=self.times is True or times is not None))


@dataclass(eq=False)
class Radar(Sensed):
    """Radar returns. Doppler is relative to the sensor and positive when receding; without it they give occupancy.

    Attributes:
        points: Rows of x, y and z in the sensor's frame in m, and if there is a fourth column, Doppler in m/s.
        doppler: The Doppler speeds, in place of a fourth column.

    It also takes `sensor`, `time`, `pose`, `twist` and `pose_sigma`; see `Sensed`.
    """

    points: ArrayLike
    doppler: ArrayLike | None = None

    def _pack(self, borrow: Borrow = _refuse) -> Packed:
        values, columns = _points(self.points, "doppler", self.doppler, _refuse)
        return self._stamped(Packed("radar", [values], has_fourth=columns > 3))


@dataclass(eq=False)
class Scan(Sensed):
    """One sweep of a 2D laser, as in a ROS `LaserScan`. Angles are counter-clockwise from x, in rad.

    Attributes:
        ranges: In m. +inf clears space up to `range_max`; NaN, 0 and other values out of range say nothing.
        time_increment: From one beam to the next, in s. Unless it is 0, the scan is corrected for motion.

    It also takes `sensor`, `time`, `pose`, `twist` and `pose_sigma`; see `Sensed`.
    """

    ranges: ArrayLike
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    time_increment: float = 0.0

    def _pack(self, borrow: Borrow = _refuse) -> Packed:
        beams = [self.angle_min, self.angle_increment, self.range_min, self.range_max, self.time_increment]
        table = shaped("a scan's angles and limits", [beams], np.float64, 1, 5)
        ranges = shaped("ranges", self.ranges, np.float32, None)
        if (turns := len(ranges) * abs(table[0, 1]) / (2 * np.pi)) > 2:
            raise ValueError(
                f"with an angle_increment of {table[0, 1]} the scan makes {turns:.0f} turns; is it in rad?"
            )
        return self._stamped(Packed("scan", [ranges[None]], table))


@dataclass(eq=False)
class Detections(Sensed):
    """Objects that a detector found, in the sensor's x-y plane. All but `positions` can be one value for all.

    Attributes:
        positions: Rows of x and y, in m.
        covariances: Rows of var_x, var_y and cov_xy, or 2 x 2 matrices, in m².
        sizes: Rows of length and width, in m; 0 if unknown.
        yaws: Headings, in rad.
        velocities: Rows of vx and vy over ground along the sensor's axes, in m/s; both NaN if unknown.
        velocity_sigmas: Standard deviations of each component, in m/s.
        confidences: From 0 to 1.

    It also takes `sensor`, `time`, `pose`, `twist` and `pose_sigma`; see `Sensed`.
    """

    positions: ArrayLike
    covariances: ArrayLike
    sizes: ArrayLike = (0.0, 0.0)
    yaws: ArrayLike = 0.0
    velocities: ArrayLike = (np.nan, np.nan)
    velocity_sigmas: ArrayLike = 1.0
    confidences: ArrayLike = 1.0

    def _pack(self, borrow: Borrow = _refuse) -> Packed:
        positions = shaped("positions", self.positions, np.float64, None, 2)
        given = {name: getattr(self, name) for name in _DETECTION}
        if (matrices := numbers("covariances", self.covariances, np.float64)).shape[-2:] == (2, 2):
            given["covariances"] = matrices[..., [0, 1, 0], [0, 1, 1]]
        columns = [spread(name, given[name], len(positions), *shape) for name, shape in _DETECTION.items()]
        table = np.ascontiguousarray(np.column_stack([positions, *columns]))
        return self._stamped(Packed("detections", [], table))

    @classmethod
    def _of(cls, sensor: int, table: Doubles, **stamp: Any) -> Detections:
        positions, *others = np.split(
            table, np.cumsum([2, *(sum(shape) or 1 for shape in _DETECTION.values())])[:-1], 1
        )
        columns = [part if shape else part[:, 0] for part, shape in zip(others, _DETECTION.values(), strict=True)]
        return cls(sensor, positions, *columns, **stamp)


_DETECTION = {"covariances": [3], "sizes": [2], "yaws": [], "velocities": [2], "velocity_sigmas": [], "confidences": []}
"""The shape of each field of one detection, in the order of the table's columns."""


@dataclass(eq=False)
class Grid(Measurement):
    """Masses from your own sensor model, on the cells of `Mapper.window_at`, in host or device memory.

    Attributes:
        occupied: At least 0, as `[y, x]`.
        free: At least 0, and at most 1 together with `occupied`.
        doppler: A row for each radial speed: row, column, direction from world x, speed, sigma, and probability of
            belonging.
    """

    occupied: Any
    free: Any
    doppler: ArrayLike = ()

    def _pack(self, borrow: Borrow = _refuse) -> Packed:
        masses = [
            borrow(name, array) if is_on_device(array) else shaped(name, array, np.float32, None, None)
            for name, array in (("occupied", self.occupied), ("free", self.free))
        ]
        table = shaped("doppler", self.doppler, np.float64, None, 6)
        if not ((table[:, :2] >= 0) & (table[:, :2] == np.floor(table[:, :2]))).all():
            raise ValueError("the rows and columns in doppler must be whole numbers from 0")
        return Packed("grid", masses, table)
