"""The frames of a recording."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _flags, _native
from ._arrays import Doubles
from .config import ConfigLike, resolve
from .map import Map
from .mapper import Mapper
from .measurements import Cloud, Detections, Radar, Scan, Sensed
from .results import OBJECT, Records, StepReport, records

_KINDS: dict[str, Callable[..., Sensed]] = {"scan": Scan, "cloud": Cloud, "radar": Radar, "detections": Detections._of}


@dataclass(frozen=True, eq=False)
class Frame:
    """One step of a recording. It stays valid, can be pickled, and shows as a picture in a notebook.

    Attributes:
        index: Counted from 0, as in the names of the files of `dogm run`.
        time: The recording's time, in s.
        elapsed: The time since the first frame, in s.
        pose: The vehicle's pose.
        objects: The objects, as `ObjectTracker` gives them.
        measurements: What the step took, each with its stamp and pose.
        report: What the step said.
    """

    index: int
    time: float
    elapsed: float
    pose: Doubles = field(repr=False)
    objects: Records = field(repr=False)
    measurements: list[Sensed] = field(repr=False)
    report: StepReport
    _map: Map | None = field(repr=False)

    @property
    def map(self) -> Map:
        """The map after the step."""
        if self._map is None:
            raise RuntimeError("with maps=False a frame has no map; ask the mapper of the frames for what you need")
        return self._map

    def labels(self) -> list[NDArray[np.bool_]]:
        """For each of `measurements`, whether each of its points moves."""
        return [self.map.labels(measurement) for measurement in self.measurements]

    def png(self, view: ArrayLike | None = None) -> bytes:
        """A PNG picture of the map and the objects, `view` m around the vehicle."""
        return self.map.png(self.objects, view, self.elapsed)

    def _repr_png_(self) -> bytes | None:
        return None if self._map is None else self.png()


@final
class Frames(Iterator[Frame]):
    """The iterator that `frames` returns. An error in the recording ends it. As a context manager, it closes itself.

    Attributes:
        mapper: The mapper, at the last frame: for forecasts, path checks, particles and device layers.
        sensors: The sensors' names, by number.
        world_frame: The name of the fixed frame.
        expected_frames: About how many frames there are, if the recording tells.
    """

    mapper: Mapper
    sensors: list[str]
    world_frame: str
    expected_frames: int | None

    def __init__(self, native: _native.Frames, maps: bool, limit: int | None) -> None:
        self._native, self._maps, self._left = native, maps, limit
        self.sensors, self.world_frame, self.expected_frames = native.sensors, native.world_frame, native.expected
        self.mapper = Mapper.__new__(Mapper)
        self.mapper._adopt(native.mapper)

    def __next__(self) -> Frame:
        if self._left == 0:
            self.close()
        parts = self._native.next(self._maps)
        if parts is None:
            raise StopIteration
        if self._left is not None:
            self._left -= 1
        place, cells, objects, report, readings = parts
        map = None if cells is None else self.mapper._map(cells)
        measurements = [_KINDS[fields.pop("kind")](**fields) for fields in readings]
        return Frame(*place, records(objects, OBJECT), measurements, StepReport(*report), map)

    @property
    def skipped_readings(self) -> int:
        """The readings so far that were left out as invalid or without a pose."""
        return self._native.skipped()

    def close(self) -> None:
        """Ends the frames, and lets go of the recording."""
        self._native.close()

    def __enter__(self) -> Frames:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def frames(
    recording: str | os.PathLike[str],
    config: ConfigLike = None,
    *,
    frames: int | None = None,
    maps: bool = True,
    no_odometry: bool = False,
    refine_poses: bool = False,
    **keywords: Any,
) -> Frames:
    """Maps any recording that `dogm run` reads, frame by frame, with the same results.

    Keywords are those of `Config`, and the command's flags for recordings with `_` for `-`:

        for frame in dogm.frames("drive.mcap", preset="indoor", topic=["/scan"], mount={"/scan": dogm.pose(0.2)}):
            print(frame.time, frame.objects.id)

    `frames` ends it after so many. `maps=False` saves the copy of all layers for each frame; `Frames.mapper` still
    gives any one of them.
    """
    if frames is not None and operator.index(frames) < 1:
        raise ValueError(f"frames is {frames}, but must be at least 1")
    if no_odometry and refine_poses:
        raise ValueError("no_odometry and refine_poses cannot both be set")
    words = [*_flags.words(_flags.take(keywords, _native.recording_flags())), "--", os.fsdecode(recording)]
    settings = resolve(config, keywords)
    os.stat(recording)
    return Frames(_native.Frames(words, settings._native, no_odometry, refine_poses), bool(maps), frames)
