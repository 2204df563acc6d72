"""Objects from the moving cells of a map, and tracks from point detections."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Doubles, shaped, snapshot_bytes, spread, vector
from .config import Config, ConfigLike, resolve
from .map import Map
from .mapper import Mapper
from .results import OBJECT, TRACK, Records, records

Native = TypeVar("Native", _native.ObjectTracker, _native.PointTracker)


def _config(config: ConfigLike, tracking: dict[str, Any]) -> _native.Config:
    return resolve(config, {"tracking": tracking})._native


class _Tracker(Generic[Native]):
    _kind: type[Native]

    def __init__(self, config: ConfigLike = None, **tracking: Any) -> None:
        self._native: Native = self._kind(_config(config, tracking))

    def reset(self) -> None:
        """Forgets all tracks and the time, and starts identities from 1 again."""
        self._native.reset()

    def save(self) -> bytes:
        """The settings and the tracks, in a format that Rust, C and later releases read."""
        return self._native.save()

    def restore(self, snapshot: bytes) -> None:
        """Continues from what `save` gave, exactly as the saved tracker would have."""
        self._native.restore(snapshot_bytes(snapshot))

    def __getstate__(self) -> bytes:
        return self.save()

    def __setstate__(self, snapshot: bytes) -> None:
        self._native = self._kind(Config()._native)
        self.restore(snapshot)


class ObjectTracker(_Tracker[_native.ObjectTracker]):
    """Groups the moving cells of a map into oriented boxes, and tracks them. Keywords are the keys of `[tracking]`.

    Objects are records of `id`, `x`, `y`, `vx`, `vy`, `length`, `width`, `yaw`, `existence`, `age`, `height`, the
    `covariance` of x, y, vx and vy, `is_hidden` and `is_at_rest`.
    """

    _kind = _native.ObjectTracker

    def update(self, map: Mapper | Map) -> Records:
        """Takes a mapper's last step, or a map, and returns the objects by identity. The mapper costs less."""
        if isinstance(map, Mapper):
            return records(self._native.track(map._native), OBJECT)
        if isinstance(map, Map):
            return records(self._native.update(map._native), OBJECT)
        raise TypeError(f"map must be a dogm.Mapper or a dogm.Map, not {type(map).__name__}")

    @property
    def objects(self) -> Records:
        """The objects of the last update."""
        return records(self._native.objects(), OBJECT)

    def set_config(self, config: ConfigLike = None, **tracking: Any) -> None:
        """Replaces all settings by those that the constructor makes of these arguments, and keeps the objects."""
        self._native.set_config(_config(config, tracking))


class Birth(NamedTuple):
    """A place where targets appear.

    Attributes:
        probability: That one appears in a scan.
        mean: Its x, y, vx and vy.
        covariance: Their 4 x 4 covariance.
    """

    probability: float
    mean: ArrayLike
    covariance: ArrayLike


class PointTracker(_Tracker[_native.PointTracker]):
    """Tracks targets through scans of points with misses and clutter. Keywords are the keys of `[tracking]`.

    Tracks are records of `id`, `x`, `y`, `vx`, `vy`, `existence`, and the `covariance` of x, y, vx and vy.
    """

    _kind = _native.PointTracker

    def set_births(self, births: Iterable[Birth]) -> None:
        """Sets where targets appear in every later scan. With `birth_probability=0` they appear nowhere else."""
        self._native.set_births(
            [
                (probability, vector("mean", mean, 4), shaped("covariance", covariance, np.float64, 4, 4).tolist())
                for probability, mean, covariance in births
            ]
        )

    def update(self, time: float, points: ArrayLike, covariances: ArrayLike | None = None) -> Records:
        """Takes rows of x and y, and optionally of var_x, var_y and cov_xy, and returns the tracks by identity."""
        rows = shaped("points", points, np.float64, None, 2)
        spreads = None if covariances is None else spread("covariances", covariances, len(rows), 3).copy()
        return records(self._native.update(time, rows, spreads), TRACK)

    def predicted_cardinality(self) -> Doubles:
        """The probability of 0, 1, 2, ... targets before the last scan was taken into account."""
        return np.array(self._native.cardinality(False))

    def posterior_cardinality(self) -> Doubles:
        """The probability of 0, 1, 2, ... targets after the last scan."""
        return np.array(self._native.cardinality(True))
