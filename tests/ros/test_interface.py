"""Names, parameters, services and subscribers."""

import socket
import subprocess

from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.msg import ParameterEvent, ParameterType
from rcl_interfaces.srv import (
    DescribeParameters,
    GetParameterTypes,
    ListParameters,
    SetParametersAtomically,
)
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from recordings import round_room, transform
from room import POSITION, RoomTest
from sensor_msgs.msg import LaserScan
from support import LATCHED, SMALL, seconds
from tf2_msgs.msg import TFMessage

PARAMETER_FILE = """
/**:
  ros__parameters:
    preset: indoor
    particles: 5000
    meant_for_another_node: 1
/robot/grid:
  ros__parameters:
    seed: 3
    grid: {size_x: 12, size_y: 10.0, resolution: 0.1}
/other/grid:
  ros__parameters:
    particles: 7
"""


class Interface(RoomTest):
    def test_names_and_parameter_files_work_as_in_any_node(self):
        (self.folder / "robot.yaml").write_text(PARAMETER_FILE)
        rules = "-r __ns:=/robot -r __node:=grid -r /tf:=tf -r /tf_static:=tf_static -r ~/costmap:=/map -r scan:=front"
        self.start(f"--ros-args {rules} --params-file robot.yaml -p seed:=4 -- --threads 1", "/robot/grid")
        others = [self.peer.create_publisher(LaserScan, topic, 1) for topic in ["/scan", "/robot/rear"]]
        self.enter("/robot/front", "/robot/tf", qos_profile_sensor_data)
        self.listen("/map", OccupancyGrid, LATCHED)
        self.map_room("/map")
        self.assertEqual((self.last("/map").info.width, self.last("/map").info.height), (120, 100))
        self.assertEqual([each.get_subscription_count() for each in others], [0, 0])
        self.assertEqual(self.get("seed", "particles", "threads", "topics"), [4, 5000, 1, ["/robot/front"]])
        self.assertIn(("grid", "/robot"), self.peer.get_node_names_and_namespaces())
        self.assertIn("/robot/grid/reset", dict(self.peer.get_service_names_and_types_by_node("grid", "/robot")))
        self.assertIn("/robot/front", dict(self.peer.get_subscriber_names_and_types_by_node("grid", "/robot")))
        self.stop()

    def test_config_keys_are_parameters(self):
        self.start(SMALL)
        self.listen("/parameter_events", ParameterEvent)
        self.listen("/dogm/costmap", OccupancyGrid, LATCHED)
        self.enter()
        self.radius = 1.0
        self.map_room()
        listed = self.call("list_parameters", ListParameters, prefixes=["grid"]).result
        self.assertLessEqual({"grid.size_x", "grid.size_y", "grid.resolution"}, set(listed.names))
        self.assertEqual(listed.prefixes, ["grid"])
        names = ["grid.resolution", "particles", "filter", "lidar.remove_ground", "nothing"]
        kinds = [ParameterType.PARAMETER_DOUBLE, ParameterType.PARAMETER_INTEGER, ParameterType.PARAMETER_STRING]
        kinds += [ParameterType.PARAMETER_BOOL, ParameterType.PARAMETER_NOT_SET]
        self.assertEqual(list(self.call("get_parameter_types", GetParameterTypes, names=names).types), kinds)
        described = self.call("describe_parameters", DescribeParameters, names=["grid.resolution", "vehicle.width"])
        self.assertEqual([each.read_only for each in described.descriptors], [True, False])
        for name, value in [
            ("vehicle.width", -1.0),
            ("vehicle.width", "wide"),
            ("grid.resolution", 0.2),
            ("nothing", 1),
        ]:
            result = self.set(name, value)
            self.assertTrue(not result.successful and name in result.reason, result)
        width = self.get("vehicle.width")
        both = [Parameter(*each).to_parameter_msg() for each in [("vehicle.width", None, 4.0), ("max_lag", None, -1.0)]]
        self.assertFalse(
            self.call("set_parameters_atomically", SetParametersAtomically, parameters=both).result.successful
        )
        self.assertEqual(self.get("vehicle.width"), width)

        # Returns inside the vehicle are dropped, so the room is not seen once the vehicle is larger.
        for name in ["vehicle.width", "vehicle.front", "vehicle.rear"]:
            self.assertTrue(self.set(name, 4.0).successful)
        self.until(lambda: self.last("/parameter_events").changed_parameters[0].name == "vehicle.rear", "event")
        self.assertTrue(self.call("reset").success)
        later = self.time + 1
        self.until(lambda: seconds(self.last("/dogm/costmap")) > later, "maps", self.tick)
        self.assertEqual(len(self.walls()), 0)
        self.stop()

    def test_a_map_is_saved_reset_and_loaded_within_one_folder(self):
        self.start(f"{SMALL} --snapshot-folder kept")
        self.listen("/dogm/costmap", OccupancyGrid, LATCHED)
        self.assertIn("no map", self.call("save").message)
        self.enter()
        self.map_room()
        self.settle()
        saved = self.last("/dogm/costmap").data
        self.assertTrue(self.set("snapshot_name", "room").successful and self.call("save").success)
        self.assertTrue(self.call("reset").success)
        self.until(lambda: set(self.last("/dogm/costmap").data) == {-1}, "empty map")

        for name in ["../room", str(self.folder / "room"), "..", ""]:
            self.assertFalse(self.set("snapshot_name", name).successful)
        self.assertFalse(self.set("snapshot_folder", str(self.folder)).successful)
        kept = self.folder / "kept"
        for ending in ["dogm", "tracks"]:
            (self.folder / f"outside.{ending}").write_bytes((kept / f"room.{ending}").read_bytes())
            (kept / f"link.{ending}").symlink_to(self.folder / f"outside.{ending}")
            (kept / f"cut.{ending}").write_bytes((kept / f"room.{ending}").read_bytes()[:-9])
        for name in ["link", "cut", "absent"]:
            self.assertTrue(self.set("snapshot_name", name).successful)
            self.assertFalse(self.call("load").success, name)
        self.assertTrue(self.set("snapshot_name", "room").successful and self.call("load").success)
        self.until(lambda: self.last("/dogm/costmap").data == saved, "loaded map")

        # A day later, the first step goes on from the loaded map, and has the stamp of its scan.
        self.time += 86400
        self.radius = float("nan")
        self.until(lambda: seconds(self.last("/dogm/costmap")) > 86400, "step", self.tick)
        self.radius = 3.0
        self.assertTrue(self.sees_room())
        self.stop()

    def test_nothing_is_built_without_a_subscriber_and_a_late_one_gets_the_present_costmap(self):
        self.start(SMALL)
        self.assertIn("--snapshot-folder", self.call("save").message)
        self.enter()
        self.until(lambda: int(self.status("map").get("steps", 0)) > 20, "steps", self.tick)
        self.assertEqual(set(self.status("messages built").values()), {"ok", "0"})
        for _ in range(2):
            self.settle()
            self.received["/dogm/costmap"].clear()
            subscription = self.listen("/dogm/costmap", OccupancyGrid, LATCHED)
            self.settle()
            self.assertEqual(len(self.received["/dogm/costmap"]), 1)
            self.assertAlmostEqual(seconds(self.last("/dogm/costmap")), self.time)
            self.assertTrue(self.sees_room())
            self.peer.destroy_subscription(subscription)
            self.spin(0.5)
            self.tick()
        self.stop()

    def test_after_a_correction_tf_places_the_map_where_the_robot_is(self):
        self.start(SMALL)
        self.listen("/dogm/costmap", OccupancyGrid, LATCHED)
        self.enter()

        def tick(shift):
            self.tf.publish(transform(self.time, "map", "odom", (shift, 0, 0)))
            self.tick()

        self.until(self.sees_room, "room", lambda: tick(0))
        self.assertEqual(self.last("/dogm/costmap").header.frame_id, "map")
        self.until(lambda: self.last("/dogm/costmap").header.frame_id == "dogm_world", "own frame", lambda: tick(2))
        self.assertTrue(self.sees_room())
        self.listen("/tf", TFMessage)
        self.until(lambda: self.last("/tf") and len(self.last("/tf").transforms) == 3, "dogm's frames", lambda: tick(2))
        links = {(each.header.frame_id, each.child_frame_id): each.transform for each in self.last("/tf").transforms}
        self.assertAlmostEqual(links["map", "dogm_world"].translation.x, 2)
        self.assertAlmostEqual(links["dogm_world", "dogm_vehicle"].translation.x, POSITION[0])
        self.stop()

    def test_on_the_local_host_no_other_address_is_announced(self):
        address = "192.0.2.1"
        subprocess.run(["ip", "address", "add", f"{address}/32", "dev", "lo"], check=True)
        self.addCleanup(subprocess.run, ["ip", "address", "del", f"{address}/32", "dev", "lo"])
        # The discovery port of the domain's tenth participant on this host.
        listener = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        listener.bind(("127.0.0.1", 7410 + 250 * self.domain + 2 * 9))
        for reach, is_announced in [("LOCALHOST", False), ("SUBNET", True)]:
            self.start(SMALL, ROS_AUTOMATIC_DISCOVERY_RANGE=reach)
            self.settle()
            self.stop()
            listener.settimeout(0)
            heard = b""
            try:
                while True:
                    datagram = listener.recv(65536)
                    heard += datagram if datagram[6:8] == b"\x01\x12" else b""  # RustDDS's number as a vendor.
            except BlockingIOError:
                self.assertIn(socket.inet_aton("127.0.0.1"), heard)
                self.assertEqual(socket.inet_aton(address) in heard, is_announced)

    def test_a_laser_alone_needs_no_transforms(self):
        self.start(SMALL)
        self.listen("/dogm/costmap", OccupancyGrid, LATCHED)
        scans, times = self.publisher("/scan", LaserScan), iter(range(1, 10000))

        def tick():
            scans.publish(round_room(0.05 * next(times)))
            self.spin(0.05)

        self.until(lambda: len(self.walls()) > 150, "room", tick)
        self.assertEqual(self.last("/dogm/costmap").header.frame_id, "laser")
        self.stop()
