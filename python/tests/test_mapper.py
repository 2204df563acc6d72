import copy
import gc
import os
import pickle

import numpy as np
import pytest

import dogm
from support import SMALL, SPEED, approach, same, scan, sweep


def test_a_mover_has_its_speed_and_the_wall_stands():
    map = approach().layers()
    mover, wall = map.window.cell_at(8.1, 0.0), map.window.cell_at(18 * np.cos(0.3), 18 * np.sin(0.3))
    assert map.dynamic[mover] > 0.5 and map.vx[mover] == pytest.approx(SPEED, abs=0.5)
    assert map.occupied[wall] > 0.5 > map.dynamic[wall]
    assert map.time == pytest.approx(1.4) and map["vx"] is map.vx


def test_layers_are_read_only_and_outlive_steps_and_their_mapper():
    mapper = approach(5)
    view, one = mapper.layers().occupied[::2], mapper.layer("occupied")
    expected = one.copy()
    for step in range(5, 10):
        mapper.step(0.1 * step, None, scan(0, 0.1 * step))
        assert not np.array_equal(mapper.layers().occupied, expected)
    del mapper
    gc.collect()
    assert np.array_equal(view, expected[::2]) and np.array_equal(one, expected)
    for layer in view, one:
        with pytest.raises(ValueError, match="read-only"):
            layer[0, 0] = 1
    with pytest.raises(ValueError):
        view.flags.writeable = True


def test_keywords_are_config_keys(tmp_path):
    config = dogm.Config(preset="indoor", size=(30, 20), particles=2e4, seed=2**64 - 1, lidar={"remove_ground": False})
    keys = ["grid.size_x", "grid.size_y", "grid.resolution", "particles", "seed", "lidar.remove_ground"]
    assert [config[key] for key in keys] == [30, 20, 0.1, 20_000, 2**64 - 1, False]
    (tmp_path / "config.toml").write_text(config.to_toml())
    assert dogm.Mapper(tmp_path / "config.toml").config == config == pickle.loads(pickle.dumps(config))
    assert eval(repr(config), vars(dogm)) == config != config.replace(seed=1)
    assert dogm.Mapper(config, resolution=0.5).window.shape == (40, 60)


def test_poses_are_matrices():
    quarter = [[0, -1, 0, 1], [1, 0, 0, 2], [0, 0, 1, 3], [0, 0, 0, 1]]
    assert np.allclose(dogm.pose(1, 2, 3, yaw=np.pi / 2), quarter)
    assert np.allclose(dogm.pose(1, 2, 3, quaternion=[0, 0, 0.5**0.5, 0.5**0.5]), quarter)
    assert np.allclose(dogm.interpolate(np.eye(4), quarter, 0.5), dogm.pose(0.5, 1, 1.5, yaw=np.pi / 4))
    assert dogm.Twist.between(np.eye(4), quarter, 2) == pytest.approx((0.5, 1, np.pi / 4))
    # The sensor is at (1, 2) + (0, 1) and looks along y.
    mapper = dogm.Mapper(**SMALL)
    mapper.step(0, quarter, dogm.Detections(mapper.add_sensor(dogm.pose(1)), [[10.1, -0.1]], [0.01, 0.01, 0]))
    map = mapper.layers()
    assert map.window.centre_of(*np.unravel_index(map.occupied.argmax(), map.window.shape)) == pytest.approx(
        (1.1, 13.1)
    )
    assert np.allclose(map.pose, quarter)


def test_a_grid_of_masses_comes_back():
    mapper, pose = dogm.Mapper(**{**SMALL, "size": (20, 10)}), dogm.pose(50)
    window = mapper.window_at(pose)
    occupied, free = np.zeros((2, *window.shape), order="F")
    hit, empty = window.cell_at(55, 1), window.cell_at(53, -2)
    occupied[hit], free[empty] = 0.75, 0.5
    mapper.step(0, pose, dogm.Grid(occupied, free, doppler=[[*hit, 0, 3, 0.2, 0.9]]))
    map = mapper.layers()
    assert np.array_equal(map.measured_occupied, occupied) and np.array_equal(map.measured_free, free)
    assert (map.probability()[hit], map.probability()[empty]) == (0.875, 0.25)
    assert [map.occupancy_grid()[cell] for cell in (hit, empty, (0, 0))] == [88, 25, -1]
    assert np.array_equal(map.occupancy_grid(), mapper.occupancy_grid())


def test_doppler_gives_a_speed():
    mapper = dogm.Mapper(**SMALL)
    radar = mapper.add_sensor()
    for step in range(10):
        points = [[10 + 0.6 * step, y, 0] for y in (-0.4, 0, 0.4)]
        mapper.step(0.1 * step, None, dogm.Radar(radar, points, doppler=[6] * 3, twist=(0, 0, 0)))
    assert mapper.layer("vx")[mapper.window.cell_at(15.4, 0)] == pytest.approx(6, abs=0.5)


def test_labels_tell_the_mover_from_road_and_wall():
    mapper = dogm.Mapper(**SMALL)
    lidar = mapper.add_sensor(dogm.pose(z=1.8))
    for step in range(12):
        points, is_mover = sweep(0.1 * step)
        mapper.step(0.1 * step, None, dogm.Cloud(lidar, points))
    moving = mapper.layers().labels(dogm.Cloud(lidar, points))
    assert moving[is_mover & (points[:, 2] > -1.5)].mean() > 0.9 and not moving[~is_mover].any()


def test_forecasts_particles_and_paths_see_the_mover():
    mapper = approach()
    ahead = mapper.forecast(0.6)
    x, _ = mapper.window.centre_of(*np.indices(ahead.shape))
    assert np.average(x[x < 12], weights=ahead[x < 12]) == pytest.approx(8.1 + 0.6 * SPEED, abs=0.5)
    particles = mapper.particles()
    near = particles[abs(particles.x - 8.1) < 0.3]
    assert len(particles) == SMALL["particles"] and np.median(near.vx) == pytest.approx(SPEED, abs=0.5)

    waiting, aside = ([0, 2], [np.eye(4)] * 2), ([0, 2], [[0, 30, 0], [5, 30, 0]])
    risks = mapper.check_paths([waiting, aside] * 40, footprint=(2, 1, 2))
    assert len(risks) == 80 and risks[78] == mapper.check_path(*waiting, footprint=(2, 1, 2))
    assert risks[0].collision > 0.8 and not risks[0].leaves_window
    assert (risks[1].collision, risks[1].unknown, risks[1].leaves_window) == (0, 1, True)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_goes_on_as_the_original(duplicate):
    first = approach(8)
    second = duplicate(first)
    for mapper in first, second:
        mapper.step(0.8, None, scan(0, 0.8))
    map = duplicate(first.layers())
    assert same(map, second.layers()) and map.png() == second._repr_png_() and not map.vx.flags.writeable


def test_reset_starts_again():
    mapper = approach(3)
    mapper.reset()
    assert mapper.time is None
    mapper.step(0, None, scan(0, 0))
    assert same(mapper.layers(), approach(1).layers())


def test_settings_and_sensors_change_between_steps():
    mapper = approach(1)
    mapper.set_config(grid={"ahead": 4}, sensor_timeout=0.5)
    other = mapper.add_sensor(radar={"occupied": 0.3})
    mapper.set_sensor(0, dogm.pose(y=1), lidar={"free": 0.25})
    assert mapper.step(0.1, None, scan(0, 0)).silent_sensors == []
    assert mapper.layer("measured_free").max() == 0.25 and mapper.window.origin[0] == pytest.approx(-16)
    assert mapper.step(1.0, None, scan(0, 0)).silent_sensors == mapper.silent_sensors == [other]
    first, second = mapper.sensors
    assert (first.mount[1, 3], first.radar, second.lidar, second.radar["occupied"]) == (1, None, None, 0.3)
    with pytest.raises(ValueError, match="particles"):
        mapper.set_config(particles=5)
    assert dogm.Config.needs_new_mapper("particles") and mapper.config["grid.ahead"] == 4


def test_relocalizing_carries_the_map():
    mapper = approach()
    before = mapper.layer("occupied")[mapper.window.cell_at(8.1, 0.1)]
    mapper.relocalize(dogm.pose(100, 50))
    assert mapper.layer("occupied")[mapper.window.cell_at(108.1, 50.1)] == before > 0.5


def test_workers_and_timings_are_told():
    mapper = approach(2, threads=3)
    ids = set(mapper.worker_ids())
    assert len(ids) == 2 and ids < {int(task) for task in os.listdir("/proc/self/task")} - {os.getpid()}
    assert mapper.timings()["sensors"] > 0 and mapper.backend == "cpu" and mapper.memory_bytes > 11 * 4 * 200 * 200


def test_odometry_follows_a_room():
    mapper, odometry = dogm.Mapper(preset="indoor", **{**SMALL, "size": 20}), dogm.Odometry()
    laser, angles = mapper.add_sensor(), -3.14 + 0.01 * np.arange(628)
    for step in range(10):
        x, cos = 0.05 * step, np.cos(angles)
        ranges = np.minimum((np.sign(cos) * 5 - x) / cos, 3 / np.maximum(abs(np.sin(angles)), 1e-9))
        measurement = dogm.Scan(laser, ranges, -3.14, 0.01, 0.1, 30)
        twin = copy.copy(odometry).estimate(mapper, 0.1 * step, measurement)
        estimate = odometry.estimate(mapper, 0.1 * step, measurement)
        mapper.step(0.1 * step, estimate.pose, measurement)
    assert np.allclose(estimate.pose, dogm.pose(0.45), atol=0.03) and np.array_equal(twin.pose, estimate.pose)
    assert estimate.twist.vx == pytest.approx(0.5, abs=0.15)


def test_an_inbox_puts_measurements_in_order():
    mapper = approach(0)
    inbox = dogm.Inbox(mapper, max_wait=1)
    assert not inbox.wait(0.01) and inbox.step() is None
    for step in 1, 0, 3, 2:
        inbox.push(scan(0, 0.1 * step, stamp=0.1 * step))
    for step in range(4):
        inbox.push_pose(0.1 * step, np.eye(4))
    assert inbox.wait()
    times = []
    while inbox.step() or inbox.flush():
        times.append(mapper.time)
    assert times == pytest.approx([0, 0.1, 0.2, 0.3]) and same(mapper.layers(), approach(4).layers())
    inbox.push(scan(0, 0, stamp=-0.2))
    inbox.flush()
    assert sum(inbox.drops(0)) == 1
