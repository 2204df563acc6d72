"""The map after a step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Doubles, Floats, frozen, matrix, spread
from .config import Config
from .geometry import Window
from .measurements import Sensed
from .results import OBJECT, Records

LAYERS: tuple[str, ...] = tuple(_native.layer_names())
"""The names of a map's layers."""
_MOVING = 251


class Map:
    """All layers of one step, as read-only `float32` arrays `[y, x]`. Later steps leave them as they are.

    `Mapper.layers` makes it. A layer is an attribute, or `map["vx"]`. A notebook shows the map as a picture.

    Attributes:
        occupied: Mass for occupied, or its probability for a Bayesian filter.
        free: Mass for free, or its probability for a Bayesian filter.
        dynamic: From 0 to 1; above 0.5 the cell is moving.
        vx: Mean velocity over ground along world x, in m/s.
        vy: Mean velocity over ground along world y, in m/s.
        var_vx: Variance of `vx`, in m²/s².
        var_vy: Variance of `vy`, in m²/s².
        cov_vxy: Covariance of `vx` and `vy`, in m²/s².
        measured_occupied: Mass for occupied in the step's measurement grid.
        measured_free: Mass for free in the step's measurement grid.
        height: Height above the ground of what is in the cell, in m; 0 where no cloud has shown any.
        array: All layers in one array `[layer, y, x]`, in the order of `LAYERS`.
        window: Where the cells are.
        time: Time of the step, in s.
        pose: The vehicle's pose at the step.
    """

    occupied: Floats
    free: Floats
    dynamic: Floats
    vx: Floats
    vy: Floats
    var_vx: Floats
    var_vy: Floats
    cov_vxy: Floats
    measured_occupied: Floats
    measured_free: Floats
    height: Floats
    array: Floats
    window: Window
    time: float
    pose: Doubles

    def __init__(self, native: _native.Map, config: Config, sensors: Sequence[tuple[Doubles, Config]]) -> None:
        self._native, self._config, self._sensors = native, config, sensors
        window, self.time, pose = native.place()
        self.window, self.pose, self.array = Window._of(window), frozen(pose), native.cells()
        vars(self).update(zip(LAYERS, self.array, strict=True))

    def __getitem__(self, layer: str) -> Floats:
        if layer not in LAYERS:
            raise KeyError(f"{layer!r} is none of {', '.join(LAYERS)}")
        cells: Floats = getattr(self, layer)
        return cells

    def probability(self) -> Floats:
        """The probability that each cell is occupied, 0.5 where nothing is known."""
        return np.asarray(0.5 * (1 + self.occupied - self.free), np.float32)

    def occupancy_grid(self) -> NDArray[np.int8]:
        """The cells of a ROS `OccupancyGrid`: the probability in per cent, or -1 where that rounds to 50."""
        return self._native.occupancy_grid()

    def labels(self, measurement: Sensed) -> NDArray[np.bool_]:
        """Whether each point, beam or detection of a measurement of this step moves, as `--save-labels` decides it.

        A measurement with no pose of its own is taken to be at the map's.
        """
        if not isinstance(measurement, Sensed):
            raise TypeError(f"labels need a Cloud, Scan, Radar or Detections, not {type(measurement).__name__}")
        packed = measurement._pack()
        if not 0 <= packed.sensor < len(self._sensors):
            raise ValueError(f"sensor is {packed.sensor}, but this map has {len(self._sensors)} sensors")
        mount, config = self._sensors[packed.sensor]
        world_from_sensor = matrix("the sensor's pose", np.asarray(packed.pose or self.pose) @ mount)
        labels = self._native.labels(packed, world_from_sensor, config._native)
        return np.asarray(np.frombuffer(labels, "<u4") == _MOVING)

    def png(self, objects: Records | None = None, view: ArrayLike | None = None, time: float | None = None) -> bytes:
        """A PNG picture as `dogm run` draws it: with `objects`, `view` m around the vehicle, and `time` as caption."""
        extent = None if view is None else spread("view", view, 2).tolist()
        if extent is not None and not all(0 < side < np.inf for side in extent):
            raise ValueError(f"view is {extent}, but must be one or two lengths above 0")
        if objects is not None and getattr(getattr(objects, "dtype", None), "names", None) != OBJECT.names:
            raise TypeError("objects must be the records that an ObjectTracker or a Frame has")
        box = ("x", "y", "vx", "vy", "length", "width", "yaw")
        boxes = [
            (it["id"], [it[name] for name in box], it["is_hidden"], it["is_at_rest"])
            for it in (() if objects is None else objects)
        ]
        return self._native.png(self._config._native, boxes, extent, self.time if time is None else time)

    def _repr_png_(self) -> bytes:
        return self.png()

    def __repr__(self) -> str:
        return f"<dogm.Map at {self.time} s, {self.window}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self._native.header(), self.array, self._config, self._sensors)


def _unpickle(header: object, cells: Floats, config: Config, sensors: Sequence[tuple[Doubles, Config]]) -> Map:
    return Map(_native.Map(header, np.require(cells, np.float32, ["C", "A"])), config, sensors)
