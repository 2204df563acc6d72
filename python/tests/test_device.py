"""Device arrays, from a small library of this file's own. NumPy is the independent reader and writer of DLPack."""

import ctypes
import gc
import os
import weakref
from ctypes import byref, c_size_t, c_uint64, c_void_p

import numpy as np
import pytest

import dogm
from dogm import _native
from support import same, sweep

needs_cuda = pytest.mark.skipif("DOGM_TEST_CUDA" not in os.environ, reason="needs a GPU or the stand-in driver")
TINY = {"size": (40, 8), "resolution": 0.4, "particles": 1000, "threads": 1, "filter": "phd-mib"}
POINTS = sweep(0)[0][::7]


def call(name, *arguments):
    assert getattr(ctypes.CDLL("libcuda.so.1"), name)(*arguments) == 0


@pytest.fixture(scope="module")
def context():
    handle = c_void_p()
    call("cuInit", 0)
    call("cuDevicePrimaryCtxRetain", byref(handle), 0)
    call("cuCtxPushCurrent_v2", handle)
    yield
    call("cuCtxPopCurrent_v2", byref(handle))


class Stream:
    def __init__(self):
        handle = c_void_p()
        call("cuStreamCreate", byref(handle), 1)
        self.ptr = handle.value


class Memory:
    """Its values arrive on a stream of its own, and the stand-in runs that only for whoever waits for it."""

    def __init__(self, values, columns=slice(None)):
        values, self.address, self.stream = np.ascontiguousarray(values, np.float32), c_uint64(), Stream()
        self.size, staged, self.view = c_size_t(values.nbytes), c_void_p(), values[:, columns]
        call("cuMemAlloc_v2", byref(self.address), self.size)
        call("cuMemHostAlloc", byref(staged), self.size, 0)
        ctypes.memmove(staged, values.ctypes.data, values.nbytes)
        call("cuMemcpyHtoDAsync_v2", self.address, staged, self.size, c_void_p(self.stream.ptr))
        self.offset = self.view.ctypes.data - values.ctypes.data

    def overwrite(self):
        call("cuMemsetD8Async", self.address, 0, self.size, c_void_p(self.stream.ptr))
        call("cuStreamSynchronize", c_void_p(self.stream.ptr))


class ByInterface(Memory):
    @property
    def __cuda_array_interface__(self):
        data = self.address.value + self.offset, False
        return {**self.view.__array_interface__, "data": data, "stream": self.stream.ptr}


def tensor_in(capsule):
    """The 64-bit words of a `DLTensor`: data, device, dimensions and type, shape, strides, offset."""
    pointer = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))
    return (c_uint64 * 6).from_address(pointer(capsule, b"dltensor"))


class ByDlpack(Memory):
    device = 0

    def __dlpack_device__(self):
        return 2, self.device

    def __dlpack__(self, stream):
        event = c_void_p()
        call("cuEventCreate", byref(event), 2)
        call("cuEventRecord", event, c_void_p(self.stream.ptr))
        call("cuStreamWaitEvent", c_void_p(stream), event, 0)
        capsule = self.view.__dlpack__()
        tensor = tensor_in(capsule)
        tensor[0], tensor[1], tensor[5] = self.address.value, 2, self.offset
        return capsule


def download(address, shape):
    values = np.empty(shape, np.float32)
    call("cuMemcpyDtoH_v2", c_void_p(values.ctypes.data), c_uint64(address), c_size_t(values.nbytes))
    return values


def stepped(points, backend="cuda", times=None, **keywords):
    mapper = dogm.Mapper(backend=backend, **TINY, **keywords)
    mapper.step(0, None, dogm.Cloud(mapper.add_sensor(dogm.pose(z=1.8)), points, times, twist=(10, 0, 0)))
    return mapper


@needs_cuda
@pytest.mark.parametrize("kind", [ByInterface, ByDlpack])
@pytest.mark.parametrize("columns, times", [(slice(1, 4), None), (slice(1, 5), True)])
def test_a_device_cloud_gives_the_cpus_map(context, kind, columns, times):
    values = np.c_[np.ones(len(POINTS)), POINTS, np.full(len(POINTS), 0.1)]
    points = kind(values, columns)
    mapper = stepped(points, times=times)
    points.overwrite()
    expected = stepped(values[:, columns], "cpu", times).layers()
    assert expected.occupied.max() > 0.5 and same(mapper.layers(), expected)


@needs_cuda
def test_a_device_grid_is_read_on_a_callers_stream(context):
    stream = Stream()
    mapper, handle, alive = dogm.Mapper(stream=stream, **TINY), stream.ptr, weakref.ref(stream)
    del stream
    occupied, free = np.random.default_rng(0).integers(0, 3, (2, *mapper.window.shape)) / 4
    mapper.step(0, None, dogm.Grid(ByDlpack(occupied), ByInterface(free)))
    assert np.array_equal(mapper.layer("measured_occupied"), occupied)
    assert np.array_equal(mapper.layer("measured_free"), free) and mapper.cuda_stream == handle and alive()


@needs_cuda
def test_a_device_layer_outlives_steps_and_its_mapper(context):
    mapper = stepped(POINTS)
    layer, expected = mapper.device_layer("occupied"), stepped(POINTS, "cpu").layer("occupied")
    mapper.step(1)
    mapper.reset()
    interface, capsule, alive = layer.__cuda_array_interface__, layer.__dlpack__(stream=1), weakref.ref(layer)
    assert np.array_equal(download(interface["data"][0], interface["shape"]), expected)
    del mapper, layer
    gc.collect()
    assert tensor_in(capsule)[1] == 2 and np.array_equal(download(tensor_in(capsule)[0], expected.shape), expected)
    del capsule
    assert alive() is None


@needs_cuda
def test_device_arrays_that_cannot_be_read_are_refused(context):
    elsewhere, doubles, transposed = ByDlpack(POINTS), ByDlpack(POINTS), ByInterface(POINTS.T)
    elsewhere.device, doubles.view, transposed.view = 1, POINTS.astype("f8"), transposed.view.T
    narrow = ByInterface(POINTS[:, :2])
    for points, words in (elsewhere, "device 1"), (doubles, "float32"), (transposed, "strides"), (narrow, "columns"):
        with pytest.raises((ValueError, TypeError), match=words):
            stepped(points)
    with pytest.raises(ValueError, match="device memory"):
        stepped(ByDlpack(POINTS), "cpu")
    with pytest.raises(RuntimeError, match="cuda_device is 99"):
        dogm.selftest(99)


def test_numpy_reads_a_capsule_and_then_frees_its_owner():
    class Owner:
        values = np.arange(6, dtype=np.float32).reshape(2, 3)

        def __dlpack__(self, **_):
            return _native.to_capsule(self, self.values.ctypes.data, (2, 3), (1, 0))

    owner = Owner()
    array, alive = np.from_dlpack(owner), weakref.ref(owner)
    del owner
    assert array.dtype == np.float32 and array.tolist() == [[0, 1, 2], [3, 4, 5]] and alive()
    del array
    assert alive() is None
