"""Arrays of every kind, bad input, and life among threads, forks and signals."""

import os
import pickle
import signal
import threading
import time

import numpy as np
import pytest

import dogm
from support import SMALL, approach, python, same, scan, sweep

# Rounded so that every type holds them exactly.
POINTS = sweep(0)[0].astype(np.float16).astype(np.float32)


def mapped(points, **keywords):
    mapper = dogm.Mapper(**SMALL)
    mapper.step(0, None, dogm.Cloud(mapper.add_sensor(dogm.pose(z=1.8)), points, twist=(10, 0, 0), **keywords))
    return mapper.layers()


class OnlyDlpack:
    def __dlpack__(self, **keywords):
        return POINTS.__dlpack__(**keywords)


FORMS = {
    **{kind: POINTS.astype(kind) for kind in ("f2", "f8", "g", ">f4", ">f8")},
    "columns first": np.asfortranarray(POINTS),
    "every other row": np.repeat(POINTS, 2, axis=0)[::2],
    "backwards": POINTS[::-1, ::-1].copy()[::-1, ::-1],
    "more columns": np.c_[POINTS, POINTS],
    "unaligned": np.frombuffer(b"\0" + POINTS.tobytes(), "f4", offset=1).reshape(-1, 3),
    "image": POINTS.reshape(-1, 240, 3),
    "records": np.rec.fromarrays([POINTS[:, 2], POINTS[:, 0], POINTS[:, 1]], names="z,x,y"),
    "masked": np.ma.masked_equal(np.r_[POINTS, [[5, 5, 0.125]]], 5),
    "lists": POINTS.tolist(),
    "dlpack": OnlyDlpack(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_array_gives_the_same_map(form):
    expected = mapped(POINTS)
    assert expected.occupied.max() > 0.5 and same(mapped(FORMS[form]), expected)


def test_times_move_points_with_the_vehicle():
    times = np.full(len(POINTS), 0.1)
    map = mapped(POINTS, times=times)
    assert map.occupied[map.window.cell_at(19.1, 5.1)] > 0.5 > map.occupied[map.window.cell_at(18.1, 5.1)]
    assert same(map, mapped(np.c_[POINTS, times], times=True))


def test_empty_measurements_are_fine_and_dropped_points_are_counted():
    mapper = approach(0)
    empty = [dogm.Cloud(0, []), dogm.Radar(0, np.zeros((0, 4))), dogm.Detections(0, [], [])]
    assert mapper.step(0, None, empty).dropped_points == 0
    assert mapper.step(0, None, dogm.Cloud(0, [[np.nan, 0, 0], [1e300, 0, 0], [5, 0, 0]])).dropped_points == 2


def step(measurement):
    return lambda mapper: mapper.step(1, None, measurement)


@pytest.mark.parametrize(
    "call, error, words",
    [
        (lambda _: dogm.Mapper(partciles=5), TypeError, "partciles.*particles"),
        (lambda _: dogm.Mapper(resolution=-1), ValueError, "grid.resolution is -1"),
        (lambda _: dogm.Mapper(preset="moon"), ValueError, "moon"),
        (lambda _: dogm.Mapper(size=1e5), ValueError, "grid.size_x"),
        (lambda _: dogm.Mapper(3), TypeError, "config"),
        (lambda _: dogm.Mapper("missing.toml"), FileNotFoundError, "missing.toml"),
        (lambda _: dogm.Mapper(stream=12345), TypeError, "stream"),
        (lambda _: dogm.Config.from_toml("\nseed = 'x'"), ValueError, "line 2"),
        (lambda it: it.step(-1), ValueError, "backwards"),
        (lambda it: it.step(np.nan), ValueError, "time"),
        (lambda it: it.step(1, np.eye(3)), ValueError, r"pose.*\(4, 4\)"),
        (lambda it: it.step(1, dogm.pose(3).T), ValueError, "transposed"),
        (lambda it: it.step(1, np.diag([2, 1, 1, 1])), ValueError, "rotation"),
        (step(POINTS), TypeError, "Measurement"),
        (step(dogm.Cloud(7, POINTS)), ValueError, "sensor is 7"),
        (step(dogm.Cloud(-1, POINTS)), ValueError, "sensor is -1"),
        (step(dogm.Cloud(0, POINTS[:, :2])), ValueError, "shape"),
        (step(dogm.Cloud(0, np.zeros((3, 5000)))), ValueError, "transposed"),
        (step(dogm.Cloud(0, POINTS, times=np.linspace(0, 1e8, len(POINTS)))), ValueError, "point's time"),
        (step(dogm.Scan(0, np.ones(180), -90, 1, 0.1, 30)), ValueError, "rad"),
        (step(dogm.Cloud(0, POINTS + 0j)), TypeError, "complex"),
        (step(dogm.Cloud(0, [[1, 2, 3], [4]])), ValueError, "points"),
        (step(dogm.Cloud(0, POINTS, times=[0])), ValueError, "times"),
        (step(dogm.Cloud(0, POINTS, times=True)), ValueError, "fourth"),
        (step(dogm.Detections(0, [[1, 2]], [1, 1])), ValueError, "covariances"),
        (step(dogm.Grid(np.zeros((3, 3)), np.zeros((3, 3)))), ValueError, "shape"),
        (step(dogm.Grid(*np.zeros((2, 200, 200)), [[-1, 0, 0, 0, 1, 1]])), ValueError, "doppler"),
        (lambda it: it.layer("speed"), ValueError, "speed.*vx"),
        (lambda it: it.layers()["speed"], KeyError, "speed"),
        (lambda it: it.layers().png(view=0), ValueError, "view"),
        (lambda it: it.window.cell_at(-20.1, 0), IndexError, "outside"),
        (lambda it: it.forecast(4), ValueError, "seconds"),
        (lambda it: it.check_path([0, 1], [[0, 0, 0]]), ValueError, "poses"),
        (lambda it: it.restore(it.save()[:-1]), ValueError, "snapshot"),
        (lambda it: it.device_layer("vx"), RuntimeError, "CPU"),
        (lambda it: dogm.Inbox(it).push(scan(0, 0)), ValueError, "time is missing"),
        (lambda _: pickle.dumps(dogm.Odometry()), TypeError, "Odometry"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(call, error, words):
    mapper = approach(2)
    before = mapper.save()
    with pytest.raises(error, match=words):
        call(mapper)
    assert mapper.save() == before


def test_no_odd_argument_panics():
    odd = [None, -1, 0, 2**70, 1e300, np.nan, -np.inf, "x", b"x", [], [[]], {}, object(), np.zeros((0, 0)), np.eye(4)]
    odd += [np.full(shape, value) for shape in (3, (1, 3), (2, 2), (4, 4)) for value in (0, -1e30, 1e-40, np.nan)]
    mapper = approach(2, size=10, particles=500)
    map, random = mapper.layers(), np.random.default_rng(0)

    def measured(kind):
        return lambda *values: mapper.step(1, None, kind(*values))

    def stamped(time, pose, twist, sigma):
        mapper.step(1, None, dogm.Radar(0, [[4, 0, 0, 1]], time=time, pose=pose, twist=twist, pose_sigma=sigma))

    calls = [
        (measured(dogm.Cloud), [0, POINTS[:9], None]),
        (measured(dogm.Radar), [0, POINTS[:9], None]),
        (measured(dogm.Scan), [0, [3, 3], 0, 0.1, 0.1, 9, 0]),
        (measured(dogm.Detections), [0, [[3, 3]], [1, 1, 0], [1, 1], 0, [1, 1], 1, 1]),
        (measured(dogm.Grid), [*np.zeros((2, 50, 50)), []]),
        (stamped, [1, None, None, (0, 0)]),
        (mapper.check_path, [[0], [[0, 0, 0]], [1, 1, 1]]),
        (mapper.set_sensor, [0, None]),
        (map.png, [None, 5, 0]),
        (lambda *values: map.labels(dogm.Cloud(*values)), [0, POINTS[:9]]),
        (lambda *values: dogm.Odometry().estimate(*values), [mapper, 2, scan(0, 2), None]),
        (dogm.PointTracker().update, [0, [[0, 0]], None]),
        (dogm.Inbox, [mapper, 0.1, 5000]),
        (dogm.interpolate, [np.eye(4), np.eye(4), 0.5]),
    ]
    for call, good in calls:
        call(*good)
        for place in range(len(good)):
            for index in random.permutation(len(odd)):
                try:
                    call(*good[:place], odd[index], *good[place + 1 :])
                except (ValueError, TypeError, OverflowError):
                    pass
    assert np.isfinite(mapper.layers().array).all()


def test_threads_can_share_a_mapper():
    mapper = approach(1)
    threads = [threading.Thread(target=lambda: [mapper.step(0, None, scan(0, 0)) for _ in range(5)]) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    expected = approach(1)
    for _ in range(15):
        expected.step(0, None, scan(0, 0))
    assert same(mapper.layers(), expected.layers())


def test_a_step_releases_the_gil():
    # With no switches by time, the other thread runs only where this one lets go.
    code = """if True:
        import sys, threading, time, dogm
        mapper, ticks = dogm.Mapper(backend="cpu", threads=1), []
        scan = dogm.Scan(mapper.add_sensor(), [20.0] * 400, 0, 0.01, 0.1, 80)._pack()
        pose = dogm.pose().tolist()
        sys.setswitchinterval(1000)
        threading.Thread(target=lambda: [ticks.append(time.sleep(0.001)) for _ in iter(int, 1)], daemon=True).start()
        before = len(ticks)
        print(any(mapper._native.step(0.1 * step, pose, [scan]) and len(ticks) > before for step in range(100)))
    """
    assert python(code).communicate(timeout=60)[0] == b"True\n"


@pytest.mark.parametrize("wait", ["dogm.Inbox(mapper).wait()", "[mapper.step(0) for _ in iter(int, 1)]"])
def test_ctrl_c_is_answered(wait):
    code = f"""if True:
        import dogm, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        mapper = dogm.Mapper(**{SMALL})
        try:
            print(flush=True)
            {wait}
        except KeyboardInterrupt:
            print(mapper.step(1).dropped_points)
    """
    child = python(code)
    try:
        child.stdout.readline()
        time.sleep(0.2)
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=30)[0] == b"0\n"
    finally:
        child.kill()


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_is_told_and_does_not_hang():
    mapper = approach(2, threads=2)
    child = os.fork()
    if child == 0:
        status = 1
        try:
            signal.alarm(30)
            with pytest.raises(RuntimeError, match="forked"):
                mapper.step(1)
            del mapper
            status = int(approach(2, threads=2).time != 0.1)
        finally:
            os._exit(status)
    assert os.waitpid(child, 0)[1] == 0


def test_a_detection_takes_its_covariance_as_a_matrix_too():
    maps = []
    for covariances in [0.5, 0.1, 0.2], [[0.5, 0.2], [0.2, 0.1]], [[[0.5, 0.2], [0.2, 0.1]]]:
        mapper = approach(0)
        mapper.step(0, None, dogm.Detections(0, [[5, 2]], covariances))
        maps.append(mapper.layers())
    assert maps[0].occupied.max() > 0.1 and same(maps[0], maps[1]) and same(maps[0], maps[2])
