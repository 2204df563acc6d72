"""Arrays in CUDA memory, to and from PyTorch, CuPy and their like, by DLPack or the CUDA array interface."""

import contextlib
import ctypes
import functools
import os
import weakref
from collections.abc import Iterator
from ctypes import byref, c_int, c_size_t, c_uint64, c_void_p
from typing import Any

from . import _native

CUDA, CUDA_MANAGED = 2, 13
"""DLPack's numbers for kinds of memory."""
LEGACY_STREAM = 1
OUT_OF_MEMORY = 2

Layout = tuple[int, list[int], list[int]]
"""An address, a shape, and strides in bytes."""


@functools.cache
def _driver() -> ctypes.CDLL:
    return ctypes.CDLL("libcuda.so.1")


def _call(name: str, *arguments: object) -> None:
    status = getattr(_driver(), name)(*arguments)
    if status != 0:
        raise (MemoryError if status == OUT_OF_MEMORY else RuntimeError)(f"CUDA: {name} failed with error {status}")


@contextlib.contextmanager
def _entered(context: c_void_p) -> Iterator[None]:
    _call("cuCtxPushCurrent_v2", context)
    try:
        yield
    finally:
        _call("cuCtxPopCurrent_v2", byref(c_void_p()))


def _release(process: int, name: str, argument: object, context: "Context | None" = None) -> None:
    # A forked child must not touch its parent's device, and a finalizer has nobody to report to.
    if os.getpid() == process:
        with contextlib.suppress(RuntimeError), _entered(context.handle) if context else contextlib.nullcontext():
            _call(name, argument)


class Context:
    """The primary context, which the CUDA runtime uses, of a stream's device. It lasts as long as this object."""

    def __init__(self, stream: int, default_device: int) -> None:
        current, device, self.handle = c_void_p(), c_int(), c_void_p()
        if stream > LEGACY_STREAM:
            _call("cuStreamGetCtx", c_void_p(stream), byref(current))
        else:
            _call("cuCtxGetCurrent", byref(current))
        if current:
            with _entered(current):
                _call("cuCtxGetDevice", byref(device))
        else:
            _call("cuDeviceGet", byref(device), default_device)
        _call("cuDevicePrimaryCtxRetain", byref(self.handle), device)
        self.device = device.value
        weakref.finalize(self, _release, os.getpid(), "cuDevicePrimaryCtxRelease_v2", device).atexit = False

    def wait_for(self, stream: int) -> None:
        with _entered(self.handle):
            _call("cuStreamSynchronize", c_void_p(stream))


def stream_handle(stream: Any) -> int:
    """A bare number is refused, as nothing would keep that stream alive."""
    if hasattr(stream, "__cuda_stream__"):
        return int(stream.__cuda_stream__()[1])
    for name in ("cuda_stream", "ptr"):
        if hasattr(stream, name):
            return int(getattr(stream, name))
    raise TypeError(f"stream must be a stream of PyTorch or CuPy, or have __cuda_stream__, not {type(stream).__name__}")


def is_on_device(array: Any) -> bool:
    if hasattr(array, "__dlpack_device__"):
        return array.__dlpack_device__()[0] in (CUDA, CUDA_MANAGED)
    return hasattr(array, "__cuda_array_interface__")


class Loan:
    """Device arrays for one step. Their writers are waited for, and they are held until the step has read them."""

    def __init__(self, context: Context, stream: int) -> None:
        self._context, self._stream = context, stream
        self._held: list[object] = []

    def borrow(self, name: str, array: Any) -> Layout:
        if hasattr(array, "__dlpack__"):
            kind, device = array.__dlpack_device__()
            if kind == CUDA and device != self._context.device:
                raise ValueError(f"{name} is on device {device}, but the mapper is on device {self._context.device}")
            # The producer makes the mapper's stream wait for its own.
            self._held.append(array.__dlpack__(stream=self._stream or LEGACY_STREAM))
            address, shape, strides = _native.from_capsule(self._held[-1])
        else:
            self._held.append(array)
            address, shape, strides = self._described(name, array.__cuda_array_interface__)
        if shape[0] <= 1:
            # Libraries give any stride to an axis that has no second entry.
            strides = [max(strides[1], 4) * shape[1], max(strides[1], 4)]
        if min(shape) < 0 or strides[1] < 4 or strides[0] < strides[1] * shape[1]:
            raise ValueError(f"{name} has the strides {strides}, but its rows must follow each other on the device")
        if address == 0 and 0 not in shape:
            raise ValueError(f"{name} has no memory")
        return address, shape, strides

    def end(self) -> None:
        if self._held:
            self._context.wait_for(self._stream)
            self._held.clear()

    def _described(self, name: str, interface: dict[str, Any]) -> Layout:
        shape = list(interface["shape"])
        if interface["typestr"] != "<f4" or interface.get("mask") is not None:
            raise TypeError(f"{name} must be of float32 with no mask on the device, not {interface['typestr']}")
        if len(shape) != 2:
            raise ValueError(f"{name} must have 2 dimensions, not {len(shape)}")
        if interface.get("stream") not in (None, self._stream):
            self._context.wait_for(interface["stream"])
        return interface["data"][0], shape, list(interface.get("strides") or (4 * shape[1], 4))


class DeviceLayer:
    """A `float32` layer on the GPU, for `torch.from_dlpack`, `cupy.from_dlpack` or `cupy.asarray`.

    It is a finished copy, so any stream can use it, later steps leave it alone, and writing to it changes no map.
    """

    shape: tuple[int, int]
    """Rows and columns."""

    def __init__(self, context: Context, stream: int, source: int, shape: tuple[int, int]) -> None:
        self.shape, self._device, self._address = shape, context.device, c_uint64()
        size = c_size_t(4 * shape[0] * shape[1])
        with _entered(context.handle):
            _call("cuMemAlloc_v2", byref(self._address), size)
            weakref.finalize(self, _release, os.getpid(), "cuMemFree_v2", self._address, context).atexit = False
            _call("cuMemcpyDtoDAsync_v2", self._address, c_uint64(source), size, c_void_p(stream))
        context.wait_for(stream)

    @property
    def __cuda_array_interface__(self) -> dict[str, Any]:
        data = (self._address.value, False)
        return {"shape": self.shape, "typestr": "<f4", "data": data, "strides": None, "stream": None, "version": 3}

    def __dlpack_device__(self) -> tuple[int, int]:
        return CUDA, self._device

    def __dlpack__(
        self,
        *,
        stream: int | None = None,
        max_version: tuple[int, int] | None = None,
        dl_device: tuple[int, int] | None = None,
        copy: bool | None = None,
    ) -> object:
        if copy or dl_device not in (None, self.__dlpack_device__()):
            raise BufferError("a device layer is only shared where it is; Mapper.layer gives one on the host")
        return _native.to_capsule(self, self._address.value, self.shape, self.__dlpack_device__())

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a device layer cannot be pickled or copied; Mapper.layer gives one on the host")
