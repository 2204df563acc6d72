"""A robot that stands in a round room."""

import numpy as np
from recordings import round_room, transform
from sensor_msgs.msg import LaserScan
from support import LATCHED, NodeTest
from tf2_msgs.msg import TFMessage

PERIOD = 0.05
POSITION = (20.0, -10.0, 0.0)


class RoomTest(NodeTest):
    def enter(self, scan="/scan", tf="/tf", qos=100):
        self.time, self.radius = 100.0, 3.0
        self.publisher(f"{tf}_static", TFMessage, LATCHED).publish(transform(0, "base_link", "laser"))
        self.tf = self.publisher(tf, TFMessage)
        self.scans = self.publisher(scan, LaserScan, qos)

    def send(self):
        self.time += PERIOD
        self.tf.publish(transform(self.time, "odom", "base_link", POSITION))
        self.scans.publish(round_room(self.time, self.radius))

    def tick(self):
        self.send()
        self.spin(PERIOD)

    def walls(self, topic="/dogm/costmap"):
        """The distance of each obstacle in the last costmap from the robot."""
        grid = self.last(topic)
        if grid is None:
            return np.empty(0)
        rows, columns = np.nonzero(np.reshape(grid.data, (grid.info.height, grid.info.width)) == 100)
        corner, edge = grid.info.origin.position, grid.info.resolution
        return np.hypot(corner.x + (columns + 0.5) * edge - POSITION[0], corner.y + (rows + 0.5) * edge - POSITION[1])

    def sees_room(self, topic="/dogm/costmap"):
        """A ring of cells of 0.1 m has about 60 for each metre of its radius."""
        walls = self.walls(topic)
        return len(walls) > 50 * self.radius and np.abs(walls - self.radius).max() < 0.25

    def map_room(self, topic="/dogm/costmap"):
        self.until(lambda: self.sees_room(topic), f"room of {self.radius} m", self.tick)
