"""Reads a run with NumPy and rosbags, and checks that its grids, objects and bag tell the same story.

    dogm demo --save-grids --mcap-with costmap,tracks,grid_map --frames 30 --out DIR && python read_outputs.py DIR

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
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

LAYERS = ["occupied", "free", "dynamic", "vx", "vy", "var_vx", "var_vy", "cov_vxy", "height"]
TOPICS = ["/tf", "/dogm/occupancy", "/dogm/moving_cells", "/dogm/objects"]
TOPICS += [f"/dogm/{name}" for name in ["markers", "outlines", "points", "costmap", "tracks", "grid_map"]]


def read_bag(path: Path) -> dict[str, list[Any]]:
    """Decodes each message by ROS 2's own definitions, which the bag's schemas must equal."""
    standard = get_typestore(Stores.ROS2_JAZZY)
    for file in (Path(__file__).parents[1] / "ros/messages").glob("*/msg/*.msg"):
        standard.register(get_types_from_msg(file.read_text(), f"{file.parts[-3]}/msg/{file.stem}"))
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
    assert stamp.sec or stamp.nanosec, "RViz drops a message whose stamp is 0"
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


def check_costmap(message: Any, grid: Any) -> None:
    probability = 0.5 * (1 + grid["occupied"].astype(float) - grid["free"]).ravel()
    is_clear = np.abs(np.abs(probability - 0.5) - 0.15) > 1e-3
    expected = np.select([probability > 0.65, probability < 0.35], [100, 0], -1)
    assert (message.data == expected)[is_clear].all()


def check_grid_map(message: Any, grid: Any) -> None:
    """In grid_map, index (0, 0) is the corner of greatest x and y, and a row has one x."""
    info, edge = message.info, grid["resolution"]
    centre = np.array([info.pose.position.x, info.pose.position.y])
    assert_allclose(centre - [info.length_x / 2, info.length_y / 2], grid["origin"], atol=1e-9)
    for name in LAYERS:
        array = message.data[message.layers.index(name)]
        outer, inner = array.layout.dim
        assert (outer.label, inner.label, outer.stride) == ("column_index", "row_index", len(array.data))
        matrix = array.data.reshape((inner.size, outer.size), order="F")
        x = centre[0] + info.length_x / 2 - (np.arange(inner.size) + 0.5) * info.resolution
        y = centre[1] + info.length_y / 2 - (np.arange(outer.size) + 0.5) * info.resolution
        columns, rows = (((along - low) / edge).astype(int) for along, low in zip([x, y], grid["origin"]))
        assert (matrix.astype(grid[name].dtype) == grid[name][np.ix_(rows, columns)].T).all()


def check_tracks(message: Any, rows: list[dict[str, str]]) -> None:
    assert [int.from_bytes(each.object_id.uuid.tobytes()) for each in message.objects] == [int(r["id"]) for r in rows]
    for track, row in zip(message.objects, rows):
        pose, twist = track.kinematics.pose_with_covariance, track.kinematics.twist_with_covariance
        yaw = 2 * math.atan2(pose.pose.orientation.z, pose.pose.orientation.w)
        velocity = complex(twist.twist.linear.x, twist.twist.linear.y) * np.exp(1j * yaw)
        shown = [pose.pose.position.x, pose.pose.position.y, velocity.real, velocity.imag]
        shown += [track.shape.dimensions.x, track.shape.dimensions.y, track.existence_probability]
        expected = [float(row[key]) for key in ["x", "y", "vx", "vy", "length", "width", "existence"]]
        assert_allclose(shown, expected, rtol=0, atol=0.001)
        for covariance in (each.covariance.reshape(6, 6) for each in (pose, twist)):
            assert_allclose(covariance, covariance.T, atol=1e-9)
            assert np.linalg.eigvalsh(covariance).min() > 0


def world_xy(cloud: Any, grid: Any) -> Any:
    return cloud.data.view("<f4").reshape(-1, cloud.point_step // 4)[:, :2] + grid["origin"]


def check_scenery(markers: Any, outlines: Any, scan: Any, grid: Any, rows: list[dict[str, str]]) -> None:
    vehicle, columns = markers.markers
    assert (vehicle.ns, vehicle.scale.x, vehicle.scale.y) == ("vehicle", 4, 2)
    assert (grid["dynamic"] > 0.5).sum() <= len(columns.points) <= (grid["dynamic"] >= 0.5).sum()
    for row in rows:
        x, y, length, width, yaw = (float(row[key]) for key in ["x", "y", "length", "width", "yaw"])
        corner = complex(x, y) + complex(length, width) / 2 * np.exp(1j * yaw)
        assert np.abs(world_xy(outlines, grid) @ [1, 1j] - corner).min() < 0.01
    # The demo's lidar is flat, so nearly every return lies in an occupied cell.
    cells = np.floor((world_xy(scan, grid) - grid["origin"]) / grid["resolution"]).astype(int)[:, ::-1]
    cells = cells[((cells >= 0) & (cells < grid["occupied"].shape)).all(axis=1)]
    assert len(cells) > 100 and (grid["occupied"] > grid["free"])[tuple(cells.T)].mean() > 0.8


def main(folder: Path) -> None:
    frames = json.loads((folder / "summary.json").read_text())["frames"]
    bag = read_bag(folder / "map.mcap")
    assert {topic: len(messages) for topic, messages in bag.items()} == dict.fromkeys(TOPICS, frames)
    objects = list(csv.DictReader((folder / "objects.csv").read_text().splitlines()))
    assert objects, "the run tracked nothing"
    for index in range(frames):
        grid = dict(np.load(folder / "grids" / f"{index:06}.npz"))
        tf, occupancy, cloud, boxes, markers, outlines, scan, costmap, tracks, grid_map = (
            bag[topic][index] for topic in TOPICS
        )
        rows = [row for row in objects if float(row["time"]) == grid["time"]]
        check_grid(grid)
        check_occupancy(occupancy, grid)
        check_moving_cells(cloud, tf, grid)
        check_markers(boxes, rows)
        check_scenery(markers, outlines, scan, grid, rows)
        check_costmap(costmap, grid)
        check_tracks(tracks, rows)
        check_grid_map(grid_map, grid)
    print(f"{frames} frames and {len(objects)} object rows agree")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
