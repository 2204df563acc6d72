"""Messages to play, each as its topic, its type, its log time in s, and its bytes in CDR."""

import math
import os
from pathlib import Path

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

DATA = Path(os.environ.get("DOGM_TEST_DATA", "/nonexistent"))
LASER_BAG = DATA / "laser/general_tracking_moving_1.bag"
KITTI = DATA / "kitti/2011_09_26/2011_09_26_drive_0005_sync"
JAZZY = get_typestore(Stores.ROS2_JAZZY)


def header(time, frame):
    sec, nanosec = divmod(round(time * 1e9), 10**9)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame)


def transform(time, parent, child, position=(0.0, 0.0, 0.0), yaw=0.0):
    one = TransformStamped(header=header(time, parent), child_frame_id=child)
    shift, turn = one.transform.translation, one.transform.rotation
    shift.x, shift.y, shift.z = map(float, position)
    turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return TFMessage(transforms=[one])


def cloud(time, points):
    """Of rows of x, y, z and intensity."""
    names = ["x", "y", "z", "intensity"]
    fields = [PointField(name=name, offset=4 * n, datatype=PointField.FLOAT32, count=1) for n, name in enumerate(names)]
    message = PointCloud2(header=header(time, "lidar"), height=1, width=len(points), fields=fields, point_step=16)
    message.row_step = 16 * len(points)
    message.data.frombytes(points.astype("<f4").tobytes())
    return message


def round_room(time, radius=3.0, frame="laser"):
    """What a laser sees from the middle of a round room."""
    scan = LaserScan(header=header(time, frame), angle_min=-math.pi, angle_increment=math.pi / 180, range_max=10.0)
    scan.ranges = [radius] * 360
    return scan


def laser_bag(duration):
    kinds = {"/scan": LaserScan, "/tf": TFMessage, "/odom": Odometry}
    with AnyReader([LASER_BAG]) as reader:
        connections = [each for each in reader.connections if each.topic in kinds]
        for each, time, raw in reader.messages(connections, stop=reader.start_time + int(duration * 1e9)):
            yield each.topic, kinds[each.topic], time / 1e9, bytes(JAZZY.ros1_to_cdr(raw, each.msgtype))


def kitti_drive(frames):
    """Level poses from the GPS, which fall between the clouds and come after them."""
    yield "/tf_static", TFMessage, 99.9, serialize_message(transform(0, "base_link", "lidar", (0.8, -0.3, 1.73)))
    fixes = np.array([np.loadtxt(path)[:6] for path in sorted(KITTI.glob("oxts/data/*.txt"))[: frames + 1]])
    north, east = (np.radians(fixes[:, axis] - fixes[0, axis]) * 6378137 for axis in (0, 1))
    east *= math.cos(math.radians(fixes[0, 0]))
    for index, path in enumerate(sorted(KITTI.glob("velodyne_points/data/*.bin"))[: frames + 1]):
        time = 100 + 0.1033 * index
        pose = transform(time - 0.01, "odom", "base_link", (east[index], north[index], 0), fixes[index, 5])
        yield "/tf", TFMessage, time, serialize_message(pose)
        if index < frames:
            yield "/points", PointCloud2, time, serialize_message(cloud(time, np.fromfile(path, "<f4").reshape(-1, 4)))


def write_bag(path, messages):
    with Writer(path, version=8) as writer:
        connections = {}
        for topic, kind, time, raw in messages:
            if topic not in connections:
                name = f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
                connections[topic] = writer.add_connection(topic, name, typestore=JAZZY)
            writer.write(connections[topic], round(time * 1e9), raw)
