"""Scenes whose truth is known, and the installed command."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import dogm

SMALL = {"size": 40, "particles": 20_000, "threads": 1, "backend": "cpu"}
SMALL_FLAGS = ["--size=40", "--particles=20000", "--threads=1", "--backend=cpu"]
COMMAND = str(Path(sys.executable).with_name("dogm"))
SPEED = -5.0


def command(*arguments):
    return subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=120, check=False)


def python(code, *arguments, **keywords):
    return subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)], stdout=subprocess.PIPE, **keywords)


def scan(sensor, time, stamp=None):
    """Something straight ahead, at 15.1 m at first, comes closer at 5 m/s. The other beams reach a wall at 18 m."""
    ranges = np.full(201, 18.0)
    ranges[90:111] = 15.1 + SPEED * time
    return dogm.Scan(sensor, ranges, -0.5, 0.005, 0.1, 80.0, time=stamp)


def approach(steps=15, **settings):
    mapper = dogm.Mapper(**{**SMALL, **settings})
    laser = mapper.add_sensor()
    for step in range(steps):
        mapper.step(0.1 * step, None, scan(laser, 0.1 * step))
    return mapper


def sweep(time):
    """The same seen by a 3D lidar 1.8 m above a road: the points, and which of them are on the mover, 2 x 1.5 m."""
    azimuth, elevation = (angles.ravel() for angles in np.meshgrid(np.arange(-0.6, 0.6, 0.005), np.r_[-0.3:0.05:0.01]))
    rays = np.stack([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)], 1)
    still = np.minimum(18.1 / rays[:, 0], 1.8 / np.maximum(-rays[:, 2], 1e-9))
    reach = (15.1 + SPEED * time) / rays[:, 0]
    is_mover = (reach < still) & (abs(reach * rays[:, 1]) < 1) & (reach * rays[:, 2] < -0.3)
    return (rays * np.where(is_mover, reach, still)[:, None]).astype(np.float32), is_mover


def write_clouds(folder, frames=12, poses=True):
    folder.mkdir()
    for frame in range(frames):
        points = sweep(0.1 * frame)[0]
        np.c_[points, np.zeros(len(points))].astype("<f4").tofile(folder / f"{frame:06}.bin")
    (folder / "times.txt").write_text("".join(f"{0.1 * frame:.1f}\n" for frame in range(frames)))
    if poses:
        (folder / "poses.txt").write_text("".join(f"{0.1 * frame:.1f} 0 0 1.8 0 0 0 1\n" for frame in range(frames)))
    return folder


def write_detections(path, frames=20, sensor="camera"):
    rows = (f"{0.1 * frame:.1f},{sensor},{15 + SPEED * 0.1 * (frame % 40):.1f},3,4,2,-5,0\n" for frame in range(frames))
    path.write_text("time,sensor,x,y,length,width,vx,vy\n" + "".join(rows))
    return path


def same(first, second):
    return first.window == second.window and first.array.tobytes() == second.array.tobytes()
