"""The entry point."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Doubles, Floats, Rows, frozen, matrix, numbers, shaped, snapshot_bytes, vector
from .config import Config, ConfigLike, Value, resolve
from .device import Context, DeviceLayer, Layout, Loan, stream_handle
from .geometry import Window, pose
from .map import Map
from .measurements import Measurement, pack
from .results import PARTICLE, PathRisk, Records, StepReport, records

Model = Mapping[str, Any] | None
_MODELS = ("lidar", "radar", "detections")
_PATHS_AT_A_TIME = 64
"""So that Ctrl-C is seen among many."""


class Sensor(NamedTuple):
    """A sensor's mount, and the models that it has in place of the config's."""

    mount: Doubles
    lidar: dict[str, Value] | None
    radar: dict[str, Value] | None
    detections: dict[str, Value] | None


class Mapper:
    """A dynamic occupancy grid that follows a vehicle.

    `config` is a `Config` or the path of a TOML file, and the keywords are those of `Config`. With `stream`, a stream
    of PyTorch or CuPy, all work is queued there.

    The same settings and steps give the same bits on every back end. A refused call changes nothing. Calls release the
    GIL, and threads that share a mapper take turns. A pickled mapper goes on exactly as the first would have.
    """

    def __init__(self, config: ConfigLike = None, *, stream: object = None, **settings: Any) -> None:
        handle = None if stream is None else stream_handle(stream)
        self._adopt(_native.Mapper(resolve(config, settings)._native, handle, stream))

    @property
    def config(self) -> Config:
        """The config in use."""
        return self._config

    def set_config(self, config: ConfigLike = None, **settings: Any) -> None:
        """Changes settings from the next step on, and keeps the map. `Config.needs_new_mapper` limits which."""
        with self._changing():
            self._native.set_config(resolve(self.config if config is None else config, settings)._native)

    @property
    def backend(self) -> str:
        """`cpu` or `cuda`."""
        return self._native.backend()[0]

    @property
    def backend_description(self) -> str:
        """The back end in words, and why CUDA is not used if `auto` chose the CPU."""
        return self._native.backend()[1]

    @property
    def memory_bytes(self) -> int:
        """What the mapper has allocated, on the host and the device together."""
        return self._native.backend()[2]

    def add_sensor(
        self, mount: ArrayLike | None = None, *, lidar: Model = None, radar: Model = None, detections: Model = None
    ) -> int:
        """Adds a sensor of any kind, and returns its number. `mount` is its pose on the vehicle.

        `lidar`, `radar` and `detections` hold the keys of those sections in which it differs from the config.
        """
        with self._changing():
            return self._native.add_sensor(self._sensor(mount, lidar, radar, detections))

    def set_sensor(
        self, sensor: int, mount: ArrayLike, *, lidar: Model = None, radar: Model = None, detections: Model = None
    ) -> None:
        """Replaces a sensor's mount and models from the next step on, as after a new calibration."""
        with self._changing():
            self._native.set_sensor(sensor, self._sensor(mount, lidar, radar, detections))

    @property
    def sensors(self) -> list[Sensor]:
        """The sensors, by number."""
        return [
            Sensor(mount, *(it and Config._of(it).section(name) for name, it in zip(_MODELS, models, strict=True)))
            for mount, models in self._native.sensors()
        ]

    @property
    def silent_sensors(self) -> list[int]:
        """The sensors that no step has had a measurement of for longer than `sensor_timeout`."""
        return self._native.silent_sensors()

    @property
    def time(self) -> float | None:
        """The time of the last step, in s, if there has been one."""
        return self._native.time()

    @property
    def window(self) -> Window:
        """The window of the last step."""
        return Window._of(self._native.window(None))

    def window_at(self, pose: ArrayLike | None) -> Window:
        """The window that a step at this pose will have. A `Grid` is laid out on it."""
        return Window._of(self._native.window(matrix("pose", pose)))

    def step(
        self, time: float, pose: ArrayLike | None = None, measurements: Measurement | Iterable[Measurement] = ()
    ) -> StepReport:
        """Moves the map to `time`, in s, and to the vehicle's pose, and updates it with the measurements.

        A pose of None is the identity. The arrays, on the host or the device, are not needed after the call.
        """
        loans: list[Loan] = []

        def borrow(name: str, array: object) -> Layout:
            if self._context is None:
                raise ValueError(f"{name} is in device memory, but the mapper runs on {self.backend_description}")
            loans.append(Loan(self._context, self.cuda_stream))
            return loans[-1].borrow(name, array)

        try:
            return StepReport(*self._native.step(time, matrix("pose", pose), pack(measurements, borrow)))
        finally:
            for loan in loans:
                loan.end()

    def layers(self) -> Map:
        """A copy of all layers of the last step; zeros before the first."""
        return self._map(self._native.layers())

    def layer(self, name: str) -> Floats:
        """A read-only copy of one of `LAYERS`, which costs less than all."""
        return frozen(self._native.layer(name))

    def device_layer(self, name: str) -> DeviceLayer:
        """A copy of one of `LAYERS` that stays on the GPU. A RuntimeError on the CPU."""
        with self._lock:
            address = self._native.device_layer(name)
            assert self._context is not None
            return DeviceLayer(self._context, self.cuda_stream, address, self.window.shape)

    @property
    def cuda_stream(self) -> int:
        """The handle of the stream that all work is queued on. A RuntimeError on the CPU."""
        return self._native.cuda_stream()

    def occupancy_grid(self) -> NDArray[np.int8]:
        """As `Map.occupancy_grid`, with no copy of the layers."""
        return self._native.occupancy_grid()

    def forecast(self, seconds: float) -> Floats:
        """The occupancy 0 to 3 s after the last step. A mover's mass spreads, so do not threshold it at 0.5."""
        return frozen(self._native.forecast(seconds))

    def particles(self) -> Records:
        """The particles, as records of `x`, `y`, `vx`, `vy`, `weight` and `evidence`; none if nothing is occupied."""
        return records(self._native.particles(), PARTICLE)

    def check_path(self, times: ArrayLike, poses: ArrayLike, footprint: ArrayLike | None = None) -> PathRisk:
        """What the vehicle meets along a path.

        `times` are in s after the last step, from 0 to 3. `poses` has a 4 x 4 matrix for each, or world x, y and yaw.
        `footprint` is front, rear and width in m; by default it is the config's vehicle.
        """
        return self.check_paths([(times, poses)], footprint)[0]

    def check_paths(
        self, paths: Iterable[tuple[ArrayLike, ArrayLike]], footprint: ArrayLike | None = None
    ) -> list[PathRisk]:
        """`check_path` for each pair of times and poses."""
        vehicle = [float(self.config[f"vehicle.{side}"]) for side in ("front", "rear", "width")]
        sides = vehicle if footprint is None else vector("footprint", footprint, 3)
        checked = [_path(times, poses) for times, poses in paths]
        chunks = (checked[first : first + _PATHS_AT_A_TIME] for first in range(0, len(checked), _PATHS_AT_A_TIME))
        return [PathRisk(*risk) for chunk in chunks for risk in self._native.check_paths(sides, chunk)]

    def timings(self) -> dict[str, float]:
        """How long each stage of the last step took, in ms."""
        return dict(self._native.timings())

    def worker_ids(self) -> list[int]:
        """The ids of the CPU back end's worker threads, for `os.sched_setaffinity` and `os.setpriority`."""
        return sorted(self._native.worker_ids())

    def relocalize(self, new_from_old: ArrayLike) -> None:
        """Says that poses are from now on `new_from_old` times what they would have been, and carries the map along."""
        with self._lock:
            self._native.relocalize(matrix("new_from_old", new_from_old))

    def reset(self) -> None:
        """Forgets the map and the time, and keeps the config and the sensors."""
        with self._lock:
            self._native.reset()

    def save(self) -> bytes:
        """A snapshot of the config, the sensors, the map and the particles, which Rust, C and later releases read."""
        return self._native.save()

    def restore(self, snapshot: bytes) -> None:
        """Continues from a snapshot. Its config and sensors replace these, but for the keys that say where it runs."""
        with self._changing():
            self._native.restore(snapshot_bytes(snapshot))

    def __getstate__(self) -> tuple[Config, bytes]:
        return self.config, self.save()

    def __setstate__(self, state: tuple[Config, bytes]) -> None:
        self._adopt(_native.Mapper(state[0]._native, None, None))
        self.restore(state[1])

    def __repr__(self) -> str:
        return f"<dogm.Mapper on {self.backend_description}, at {self.time} s, {self.window}>"

    def _repr_png_(self) -> bytes:
        return self.layers().png()

    def _adopt(self, native: _native.Mapper) -> None:
        self._native = native
        # Held by what changes the settings or can free a device layer, and by what copies one.
        self._lock = threading.RLock()
        self._read_settings()
        is_cuda = self.backend == "cuda"
        self._context = Context(self.cuda_stream, int(self.config["cuda_device"])) if is_cuda else None

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            finally:
                self._read_settings()

    def _read_settings(self) -> None:
        self._config = Config._of(self._native.config())
        sensors = self._native.sensors()
        self._lidars = [(mount, Config._of(own) if own else self._config) for mount, (own, _, _) in sensors]

    def _map(self, native: _native.Map) -> Map:
        return Map(native, self._config, self._lidars)

    def _sensor(self, mount: ArrayLike | None, *models: Model) -> tuple[Rows, list[_native.Config | None]]:
        named = zip(_MODELS, models, strict=True)
        configs = [None if keys is None else self.config.replace(**{name: keys})._native for name, keys in named]
        return matrix("mount", mount), configs


def _path(times: ArrayLike, poses: ArrayLike) -> list[tuple[float, Rows]]:
    seconds, places = shaped("times", times, np.float64, None).tolist(), numbers("poses", poses, np.float64)
    if places.ndim == 3:
        rows = [matrix("each of poses", place) for place in shaped("poses", places, np.float64, len(seconds), 4, 4)]
    else:
        planar = shaped("poses", places, np.float64, len(seconds), 3).tolist()
        rows = [pose(x, y, yaw=yaw).tolist() for x, y, yaw in planar]
    return list(zip(seconds, rows, strict=True))


def selftest(cuda_device: int = 0) -> str:
    """Requires the same bits of a CUDA device as of the CPU, and describes the device. A RuntimeError says why not."""
    return _native.selftest(cuda_device)
