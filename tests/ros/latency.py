"""Benchmark: what the node adds to the time of mapping, from `publish` of a cloud to the costmap's arrival in rclpy.

    DOGM=target/release/dogm scripts/test-ros.sh latency.py

It uses the default settings, and clouds of 120,000 points at 10 Hz. It fails if the node adds more than half a frame.
"""

import time
import unittest

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import deserialize_message, serialize_message
from recordings import cloud, transform
from sensor_msgs.msg import PointCloud2
from support import LATCHED, NodeTest, seconds
from tf2_msgs.msg import TFMessage

PERIOD, WARM_UP, FRAMES = 0.1, 30, 130


def sweep():
    """60 beams of 2,000 points from 1.8 m above level ground, between two walls."""
    azimuth, elevation = np.meshgrid(np.linspace(-np.pi, np.pi, 2000), np.radians(np.linspace(-24, -1, 60)))
    rays = np.stack([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)], -1)
    ranges = np.minimum(-1.8 / rays[..., 2], 10 / np.abs(rays[..., 1]).clip(1e-9))
    return np.pad((rays * ranges[..., None]).reshape(-1, 3), [(0, 0), (0, 1)])


class Latency(NodeTest):
    def test_the_node_adds_at_most_half_a_frame(self):
        self.start("")
        arrivals, departures, points = [], {}, sweep()
        self.peer.create_subscription(
            OccupancyGrid, "/dogm/costmap", lambda raw: arrivals.append((time.monotonic(), raw)), LATCHED, raw=True
        )
        self.publisher("/tf_static", TFMessage, LATCHED).publish(transform(0, "base_link", "lidar", (0, 0, 1.8)))
        poses, clouds = self.publisher("/tf", TFMessage), self.publisher("/points", PointCloud2, 5)
        self.settle()
        start = time.monotonic()
        for frame in range(1, FRAMES + 1):
            raw = serialize_message(cloud(frame * PERIOD, points))
            poses.publish(transform(frame * PERIOD, "odom", "base_link", (0.5 * frame, 0, 0)))
            departures[frame] = time.monotonic()
            clouds.publish(raw)
            self.spin(start + frame * PERIOD - time.monotonic())
            if frame == WARM_UP:
                self.received["/diagnostics"].clear()
        self.spin(0.5)

        frames = [(round(seconds(deserialize_message(raw, OccupancyGrid)) / PERIOD), at) for at, raw in arrivals]
        whole = [1e3 * (at - departures[frame]) for frame, at in frames if frame > WARM_UP]
        reports = [deserialize_message(raw, self.kinds["/diagnostics"]) for raw in self.received["/diagnostics"][1:]]
        values = [each for report in reports for each in report.status[0].values]
        mapping, inside = (
            np.median([float(each.value) for each in values if each.key == key]) for key in ["mapping_ms", "latency_ms"]
        )
        added = np.median(whole) - mapping
        print(f"{len(whole)} of {FRAMES - WARM_UP} clouds mapped; medians in ms:")
        print(f"  mapping and tracking    {mapping:6.1f}")
        print(f"  added in the node       {inside - mapping:6.1f}  {(inside - mapping) / mapping:.2f} of mapping")
        print(
            f"  added with DDS and rclpy{added:6.1f}  {added / mapping:.2f} of mapping, {added / 1e3 / PERIOD:.2f} of a period"
        )
        self.assertLessEqual(inside - mapping, 0.5 * mapping)
        self.assertLessEqual(added, 0.5 * 1e3 * PERIOD)
        self.stop()


if __name__ == "__main__":
    unittest.main()
