"""Sensors that report at their own rates, late and from several threads."""

from __future__ import annotations

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from . import _native
from ._arrays import instance, matrix
from .mapper import Mapper
from .measurements import Measurement, pack
from .results import StepReport


class InboxDrops(NamedTuple):
    """The measurements of one sensor that an inbox has left out, by cause.

    Attributes:
        late: They came when the map was more than 0.3 s past their stamp.
        no_pose: The poses had a gap at their stamp, or had not begun.
        overflow: They were the oldest when the inbox was full.
        invalid: The mapper refused them.
    """

    late: int
    no_pose: int
    overflow: int
    invalid: int


class Inbox:
    """Takes poses and measurements in any order and from any thread, and steps a mapper in the order of their stamps.

    It serves the sensors that `mapper` has now. `max_wait`, from 0 to 2 s, is how long a late sensor is waited for. At
    most `capacity_bytes` of measurements wait, and then the oldest are dropped.
    """

    def __init__(self, mapper: Mapper, max_wait: float = 0.15, capacity_bytes: int = 64 << 20) -> None:
        instance("mapper", mapper, Mapper)
        if capacity_bytes < 0:
            raise ValueError(f"capacity_bytes is {capacity_bytes}, but must not be negative")
        self._native, self._mapper = _native.Inbox(mapper._native, max_wait, capacity_bytes), mapper

    def push_pose(self, time: float, pose: ArrayLike) -> None:
        """Adds the vehicle's pose at a time in s."""
        self._native.push_pose(time, matrix("pose", pose))

    def push(self, measurement: Measurement) -> None:
        """Copies a sensor's measurement, which must have its `time` and be in host memory."""
        self._native.push(*pack([measurement]))

    def relocalize(self, new_from_old: ArrayLike) -> None:
        """Says that the poses pushed from now on are `new_from_old` times what they would have been."""
        self._native.relocalize(matrix("new_from_old", new_from_old))

    def wait(self, timeout: float | None = None) -> bool:
        """Blocks until a step is due, but no longer than `timeout` seconds. Returns whether one is."""
        if timeout is not None and not timeout >= 0:
            raise ValueError(f"timeout is {timeout}, but must be at least 0")
        return self._native.wait(math.inf if timeout is None else timeout)

    def step(self) -> StepReport | None:
        """Makes the mapper's next step, if one is due. A measurement that it refuses is counted and left out."""
        return self._step(flush=False)

    def flush(self) -> StepReport | None:
        """Like `step`, without waiting for anything that may still come, as at the end of a drive."""
        return self._step(flush=True)

    def drops(self, sensor: int) -> InboxDrops:
        """What has been dropped of a sensor so far."""
        return InboxDrops(*self._native.drops(sensor))

    def clear(self) -> None:
        """Forgets all poses and measurements, as when the clock has been set back. Reset the mapper too."""
        self._native.clear()

    def _step(self, flush: bool) -> StepReport | None:
        with self._mapper._lock:
            report = self._native.step(self._mapper._native, flush)
        return None if report is None else StepReport(*report)
