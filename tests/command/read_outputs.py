"""Reads a run with NumPy and rosbags, and checks that its grids, objects and bag tell the same story.

    dogm demo --save-grids --mcap --frames 30 --out DIR && python read_outputs.py DIR

The run may use --f16. It must be long enough to hold a tracked object.
"""

import csv
import json
import math
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.testing import assert_allclose
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

LAYERS = ["occupied", "free", "dynamic", "vx", "vy", "var_vx", "var_vy", "cov_vxy", "height"]
TOPICS = ["/tf", "/dogm/occupancy", "/dogm/moving_cells", "/dogm/objects"]


def read_bag(path: Path) -> dict[str, list[Any]]:
    """Decodes each message by ROS 2's own definitions, which the bag's schemas must equal."""
    standard = get_typestore(Stores.ROS2_JAZZY)
    messages = defaultdict(list)
    with AnyReader([path]) as reader:
        for connection, _, raw in reader.messages():
            kind = connection.msgtype
            assert reader.typestore.hash_rihs01(kind) == standard.hash_rihs01(kind)
            message = standard.deserialize_cdr(raw, kind)
            assert standard.serialize_cdr(message, kind) == raw
            messages[connection.topic].append(message)
    return messages


def check_grid(grid: Any) -> None:
    assert sorted(grid) == sorted([*LAYERS, "origin", "resolution", "time"])
    for name in LAYERS:
        assert grid[name].dtype in (np.float32, np.float16)
        assert grid[name].shape == grid["occupied"].shape
        assert np.isfinite(grid[name]).all()
    for name, shape in [("origin", (2,)), ("resolution", ()), ("time", ())]:
        assert (grid[name].dtype, grid[name].shape) == (np.float64, shape)


def check_occupancy(message: Any, grid: Any) -> None:
    stamp, info = message.header.stamp, message.info
    assert abs(stamp.sec + 1e-9 * stamp.nanosec - grid["time"]) < 1e-6
    assert (info.height, info.width) == grid["occupied"].shape
    assert [info.origin.position.x, info.origin.position.y] == list(grid["origin"])
    assert info.resolution == np.float32(grid["resolution"])
    percent = np.where(message.data == -1, 50, message.data)
    expected = 50 * (1 + grid["occupied"].astype(float) - grid["free"])
    assert_allclose(percent, expected.ravel(), atol=0.56)


def check_moving_cells(cloud: Any, tf: Any, grid: Any) -> None:
    points = cloud.data.view([(field.name, "<f4") for field in cloud.fields])
    assert len(points) == cloud.width
    offsets = {each.child_frame_id: each.transform.translation for each in tf.transforms}
    corner, vehicle = offsets[cloud.header.frame_id], offsets["dogm_vehicle"]
    assert [corner.x, corner.y] == list(grid["origin"])
    middle = grid["origin"] + grid["resolution"] * np.array(grid["vx"].shape[::-1]) / 2
    assert_allclose([vehicle.x, vehicle.y], middle, rtol=0, atol=1.01 * grid["resolution"])
    cells = tuple((points[axis] / grid["resolution"]).astype(int) for axis in "yx")
    # Rounding to float16 can bring a moving cell down to exactly 0.5.
    assert (grid["dynamic"] > 0.5).sum() <= len(points) <= (grid["dynamic"] >= 0.5).sum()
    for name in ["vx", "vy", "occupied", "dynamic"]:
        assert (points[name].astype(grid[name].dtype) == grid[name][cells]).all()


def check_markers(message: Any, rows: list[dict[str, str]]) -> None:
    clear, *markers = message.markers
    assert clear.action == clear.DELETEALL
    assert len(markers) == 3 * len(rows)
    by_name = {(marker.ns, str(marker.id)): marker for marker in markers}
    for row in rows:
        box, arrow = by_name["box", row["id"]], by_name["velocity", row["id"]]
        heading = 2 * math.atan2(arrow.pose.orientation.z, arrow.pose.orientation.w)
        shown = [box.pose.position.x, box.pose.position.y, box.scale.x, box.scale.y]
        shown += [arrow.scale.x * math.cos(heading), arrow.scale.x * math.sin(heading)]
        expected = [float(row[key]) for key in ["x", "y", "length", "width", "vx", "vy"]]
        assert_allclose(shown, expected, rtol=0, atol=0.011)


def main(folder: Path) -> None:
    frames = json.loads((folder / "summary.json").read_text())["frames"]
    bag = read_bag(folder / "map.mcap")
    assert {topic: len(messages) for topic, messages in bag.items()} == dict.fromkeys(TOPICS, frames)
    objects = list(csv.DictReader((folder / "objects.csv").read_text().splitlines()))
    assert objects, "the run tracked nothing"
    for index in range(frames):
        grid = dict(np.load(folder / "grids" / f"{index:06}.npz"))
        tf, occupancy, cloud, markers = (bag[topic][index] for topic in TOPICS)
        check_grid(grid)
        check_occupancy(occupancy, grid)
        check_moving_cells(cloud, tf, grid)
        check_markers(markers, [row for row in objects if float(row["time"]) == grid["time"]])
    print(f"{frames} frames and {len(objects)} object rows agree")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
