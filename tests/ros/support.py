"""Starts `dogm ros`, and talks to it through rclpy. Run by scripts/test-ros.sh, which provides the namespace."""

import itertools
import os
import signal
import subprocess
import tempfile
import time
import unittest
from collections import defaultdict
from pathlib import Path

import rclpy
from autoware_perception_msgs.msg import TrackedObjects
from diagnostic_msgs.msg import DiagnosticArray
from grid_map_msgs.msg import GridMap
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

if len(Path("/proc/net/route").read_text().splitlines()) > 1:
    raise SystemExit("these tests must run in a namespace that has only loopback; use scripts/test-ros.sh")

DOGM = os.environ["DOGM"]
SMALL = "--preset indoor --size 12 --resolution 0.1 --particles 5000 --backend cpu --threads 1"
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
OUTPUTS = {
    "costmap": OccupancyGrid,
    "tracks": TrackedObjects,
    "occupancy": OccupancyGrid,
    "moving_cells": PointCloud2,
    "objects": MarkerArray,
    "markers": MarkerArray,
    "outlines": PointCloud2,
    "points": PointCloud2,
    "grid_map": GridMap,
}
DOMAINS = itertools.count(1)


def seconds(message):
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


class NodeTest(unittest.TestCase):
    """Each test has a domain and a folder of its own."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.domain = next(DOMAINS)
        context = rclpy.Context()
        rclpy.init(context=context, domain_id=self.domain)
        self.peer = rclpy.create_node("peer", context=context, start_parameter_services=False)
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(self.peer)
        self.addCleanup(context.shutdown)
        self.addCleanup(self.peer.destroy_node)
        self.received = defaultdict(list)
        self.kinds = {}

    def start(self, arguments, name="/dogm", **environment):
        self.name = name
        environment = {**os.environ, "ROS_DOMAIN_ID": str(self.domain), **environment}
        with open(self.folder / "log", "a") as log:
            command = [DOGM, "ros", *arguments.split()]
            self.node = subprocess.Popen(command, env=environment, cwd=self.folder, stdout=log, stderr=log)
        self.addCleanup(self.node.wait)
        self.addCleanup(self.node.kill)
        self.listen("/diagnostics", DiagnosticArray)

    def stop(self):
        self.node.send_signal(signal.SIGINT)
        self.assertEqual(self.node.wait(20), 0, self.log())
        self.assertNotIn("panicked", self.log())

    def log(self):
        return (self.folder / "log").read_text()

    def spin(self, duration):
        end = time.monotonic() + duration
        self.executor.spin_once(0)
        while (left := end - time.monotonic()) > 0:
            self.executor.spin_once(left)

    def until(self, condition, what, action=None, timeout=60):
        """Repeats the action, or waits, until the condition holds."""
        end = time.monotonic() + timeout
        while not (result := condition()):
            if time.monotonic() > end or self.node.poll() is not None:
                self.fail(f"no {what}; the node said:\n{self.log()}\n{self.status('map')}\n{self.status('drops')}")
            action() if action else self.executor.spin_once(0.05)
        return result

    def listen(self, topic, kind, qos=100):
        self.kinds[topic] = kind
        subscription = self.peer.create_subscription(kind, topic, self.received[topic].append, qos, raw=True)
        self.until(subscription.get_publisher_count, f"publisher of {topic}")
        return subscription

    def settle(self):
        """Waits for two reports, by when the node knows of every subscription."""
        count = len(self.received["/diagnostics"]) + 2
        self.until(lambda: len(self.received["/diagnostics"]) >= count, "diagnostics")

    def last(self, topic):
        return deserialize_message(self.received[topic][-1], self.kinds[topic]) if self.received[topic] else None

    def publisher(self, topic, kind, qos=100):
        publisher = self.peer.create_publisher(kind, topic, qos)
        own = any(each.topic_name == topic for each in self.peer.subscriptions)
        self.until(lambda: publisher.get_subscription_count() > own, f"subscription to {topic}")
        return publisher

    def status(self, name):
        """The values of a status in the last report, and its message."""
        report = self.last("/diagnostics")
        for status in report.status if report else []:
            if status.name == f"{self.name[1:]}: {name}":
                return {"message": status.message} | {each.key: each.value for each in status.values}
        return {}

    def call(self, service, kind=Trigger, **fields):
        client = self.peer.create_client(kind, service if service[0] == "/" else f"{self.name}/{service}")
        self.until(client.service_is_ready, f"service {service}")
        future = client.call_async(kind.Request(**fields))
        self.until(future.done, f"reply from {service}")
        self.peer.destroy_client(client)
        return future.result()

    def set(self, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call("set_parameters", SetParameters, parameters=parameters).results[0]

    def get(self, *names):
        return [
            parameter_value_to_python(each) for each in self.call("get_parameters", GetParameters, names=names).values
        ]
