"""Poses, motion, and where a map's cells are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Doubles, matrix, numbers, vector


def pose(
    x: float = 0.0,
    y: float = 0.0,
    z: float = 0.0,
    *,
    roll: float = 0.0,
    pitch: float = 0.0,
    yaw: float = 0.0,
    quaternion: ArrayLike | None = None,
) -> Doubles:
    """A 4 x 4 pose from a position in m, and either Rz(yaw) Ry(pitch) Rx(roll) in rad or a quaternion `x, y, z, w`."""
    if quaternion is None:
        return _native.pose_from_euler([x, y, z], [roll, pitch, yaw])
    if roll or pitch or yaw:
        raise TypeError("give either angles or a quaternion")
    return _native.pose_from_quaternion([x, y, z], vector("quaternion", quaternion, 4))


def interpolate(first: ArrayLike, second: ArrayLike, fraction: float) -> Doubles:
    """The pose at `fraction` of the way, with the shorter turn. Values outside 0 to 1 extrapolate."""
    return _native.interpolate(matrix("first", first), matrix("second", second), fraction)


class Twist(NamedTuple):
    """How the vehicle moves over ground: along the world's axes in m/s, and counter-clockwise in rad/s."""

    vx: float
    vy: float
    yaw_rate: float

    @classmethod
    def between(cls, earlier: ArrayLike, later: ArrayLike, dt: float) -> Twist:
        """The mean motion between two poses that are `dt` seconds apart; at rest unless `dt` is positive."""
        return cls(*_native.twist_between(matrix("earlier", earlier), matrix("later", later), dt))


@dataclass(frozen=True)
class Window:
    """A rectangle of square cells, aligned with the world's axes.

    Attributes:
        shape: The rows, along y, and the columns, along x.
        origin: World x and y of the low corner of the cell `[0, 0]`, in m.
        resolution: The edge of a cell, in m.
    """

    shape: tuple[int, int]
    origin: tuple[float, float]
    resolution: float

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top in m, for Matplotlib's `imshow(layer, origin="lower", extent=...)`."""
        (x, y), (rows, columns) = self.origin, self.shape
        return x, x + columns * self.resolution, y, y + rows * self.resolution

    def contains(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.bool_]:
        """Whether the window covers each world point."""
        row, column = self._cells(x, y)
        return (row >= 0) & (row < self.shape[0]) & (column >= 0) & (column < self.shape[1])

    def cell_at(self, x: ArrayLike, y: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The row and column of each world point, as an index of a layer. A point outside is an IndexError."""
        if not self.contains(x, y).all():
            raise IndexError(f"a point is outside the window, whose extent is {self.extent}; see Window.contains")
        row, column = self._cells(x, y)
        return row.astype(np.intp), column.astype(np.intp)

    def centre_of(self, row: ArrayLike, column: ArrayLike) -> tuple[Doubles, Doubles]:
        """World x and y of the centre of each cell, in m."""
        rows, columns = numbers("row", row, np.float64), numbers("column", column, np.float64)
        return self.origin[0] + (columns + 0.5) * self.resolution, self.origin[1] + (rows + 0.5) * self.resolution

    def _cells(self, x: ArrayLike, y: ArrayLike) -> tuple[Doubles, Doubles]:
        xs, ys = numbers("x", x, np.float64), numbers("y", y, np.float64)
        return (ys - self.origin[1]) / self.resolution, (xs - self.origin[0]) / self.resolution

    @classmethod
    def _of(cls, parts: tuple[list[int], list[float], float]) -> Window:
        (rows, columns), (x, y), resolution = parts
        return cls((rows, columns), (x, y), resolution)
