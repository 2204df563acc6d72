"""Poses from the data."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Doubles, instance, matrix
from .geometry import Twist
from .mapper import Mapper
from .measurements import Measurement, pack


class PoseEstimate(NamedTuple):
    """Where the vehicle is, and how well the data tell that.

    Attributes:
        pose: The pose to step the mapper with.
        twist: The motion since the last estimate.
        is_degenerate: Whether the data leave some of the motion open, as in a corridor.
    """

    pose: Doubles
    twist: Twist
    is_degenerate: bool


class Odometry:
    """Estimates poses by matching lidar sweeps with the static surfaces seen so far, or from a radar's Doppler."""

    def __init__(self) -> None:
        self._native = _native.Odometry()

    def estimate(
        self,
        mapper: Mapper,
        time: float,
        measurements: Measurement | Iterable[Measurement],
        guess: ArrayLike | None = None,
    ) -> PoseEstimate:
        """The pose at `time`, for the measurements that the mapper is about to be stepped with.

        A `guess`, such as wheel odometry's pose, may drift: only its change since the last call counts.
        """
        instance("mapper", mapper, Mapper)
        rows = None if guess is None else matrix("guess", guess)
        pose, twist, is_degenerate = self._native.estimate(mapper._native, time, rows, pack(measurements))
        return PoseEstimate(pose, Twist(*twist), is_degenerate)

    def reset(self) -> None:
        """Forgets the surfaces and the time, as after the mapper was reset or restored."""
        self._native = _native.Odometry()

    def __deepcopy__(self, memo: object = None) -> Odometry:
        other = Odometry()
        other._native = self._native.copy()
        return other

    __copy__ = __deepcopy__

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("an Odometry cannot be pickled; start a new one with the last pose as its first guess")
