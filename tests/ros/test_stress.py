"""Bad messages, publishers that come and go, a bag that loops, and more data than the node can map."""

import re
import signal
import time

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import serialize_message
from recordings import header, round_room
from room import RoomTest
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from support import LATCHED, SMALL, seconds


class Stress(RoomTest):
    def begin(self, arguments=SMALL):
        self.start(arguments)
        self.listen("/dogm/costmap", OccupancyGrid, LATCHED)
        self.enter()
        self.map_room()

    def dropped(self, subject):
        return int(self.status("drops").get(subject, 0))

    def catch_up(self):
        now = self.time
        self.until(lambda: seconds(self.last("/dogm/costmap")) > now, "new map", self.tick)

    def test_malformed_messages_are_counted_and_cost_nothing_else(self):
        self.begin()
        whole = serialize_message(round_room(self.time))
        beams = (360).to_bytes(4, "little")
        no_angle = round_room(self.time)
        no_angle.angle_min = float("nan")
        for scan in [whole[:8], whole[:200], whole.replace(beams, b"\xff" * 4), no_angle]:
            self.scans.publish(scan)
        self.tf.publish(whole[:24])
        self.until(lambda: (self.dropped("/scan: invalid"), self.dropped("/tf: invalid")) == (4, 1), "drops", self.tick)
        self.assertIn("angle_min", self.status("drops")["/scan: invalid, latest"])
        self.scans.publish(round_room(self.time - 50))
        self.until(lambda: self.dropped("/scan: late") == 1, "late scan", self.tick)
        self.catch_up()
        self.assertNotIn("new map", self.log())
        self.stop()

    def test_sensors_may_stop_restart_and_join(self):
        self.begin()
        self.peer.destroy_publisher(self.scans)
        self.until(lambda: "silent" in self.status("/scan").get("message", ""), "word of the silence")
        self.scans = self.publisher("/scan", LaserScan, qos_profile_sensor_data)
        self.time += 4
        self.catch_up()

        second = self.publisher("/second", LaserScan)

        def tick_both():
            second.publish(round_room(self.time + 0.02, 2.9, "base_link"))
            self.tick()

        self.until(lambda: "/scan, /second" in self.log(), "second sensor", tick_both)
        self.until(lambda: self.status("decisions")["layout"].startswith("/scan around"), "first alone", self.tick)
        self.catch_up()
        self.stop()

    def test_a_bag_that_loops_starts_a_new_map(self):
        self.start(f"{SMALL} --ros-args -p use_sim_time:=true")
        self.listen("/dogm/costmap", OccupancyGrid, LATCHED)
        self.enter()
        clock = self.publisher("/clock", Clock, qos_profile_sensor_data)

        def tick():
            clock.publish(Clock(clock=header(self.time, "").stamp))
            self.tick()

        # The smaller room hides the wall of the larger, so only a new map is without it.
        for radius, action in [(4.0, tick), (3.0, tick), (2.0, self.tick)]:
            self.time, self.radius = 100.0, radius
            self.until(lambda: self.time > 103 and self.sees_room(), f"room of {self.radius} m", action)
            self.assertLessEqual(seconds(self.last("/dogm/costmap")), self.time + 1e-6)
            self.assertLess(seconds(self.last("/diagnostics")), 1000)
        self.stop()

    def test_behind_it_drops_the_oldest_says_so_and_stays_current(self):
        self.begin(SMALL.replace("5000", "500000") + " --ros-args -p max_lag:=0.2")
        end = time.monotonic() + 2
        while time.monotonic() < end:
            self.send()
            self.spin(0.001)
        maps = len(self.received["/dogm/costmap"])
        self.until(lambda: abs(seconds(self.last("/dogm/costmap")) - self.time) < 1e-6, "map of the last scan")
        self.assertLess(len(self.received["/dogm/costmap"]) - maps, 10)
        self.until(lambda: self.dropped("/scan: fell behind") > 0, "word of the drops")
        self.assertIn("fell behind", self.log())
        self.stop()

    def test_a_costmap_larger_than_the_subscribers_socket_keeps_up(self):
        # RustDDS alone repairs one such costmap in a second or two, so the subscriber would be ever further behind.
        self.begin(SMALL.replace("--size 12", "--size 60"))
        for _ in range(50):
            self.tick()
            self.spin(0.05)
        self.until(lambda: abs(seconds(self.last("/dogm/costmap")) - self.time) < 1e-6, "last costmap", timeout=15)
        self.assertTrue(self.sees_room())
        self.stop()

    def test_every_message_is_mapped_or_counted_after_a_suspension(self):
        # With few particles, the node can map the backlog as fast as DDS delivers it.
        self.begin(SMALL.replace("5000", "200000") + " --ros-args -p max_lag:=0.2")
        self.settle()
        self.node.send_signal(signal.SIGSTOP)
        for _ in range(400):
            self.send()
        self.spin(1)
        self.node.send_signal(signal.SIGCONT)
        self.catch_up()

        def drops():
            counts = self.status("drops").items()
            return sum(int(count) for subject, count in counts if re.fullmatch("/scan: [a-z ]+", subject))

        sent = round((self.time - 100) / 0.05)
        self.until(lambda: drops() + int(self.status("map")["steps"]) == sent, f"account of all {sent} scans")
        self.assertGreater(drops(), 200)
        self.stop()
