"""Real recordings, played to the node, give the messages that `dogm run` writes for them."""

import subprocess
import unittest
from collections import defaultdict

import numpy as np
from rclpy.serialization import deserialize_message
from recordings import DATA, LASER_BAG, kitti_drive, laser_bag, write_bag
from rosbags.highlevel import AnyReader
from support import DOGM, LATCHED, OUTPUTS, NodeTest

# A busy test machine must not make the node drop or give up on anything.
PATIENT = "--ros-args -p max_lag:=600 -p transform_timeout:=600"


@unittest.skipUnless(DATA.is_dir(), "needs DOGM_TEST_DATA")
class Recordings(NodeTest):
    def replay(self, bag, settings, frames):
        flags = f"{settings} --frames {frames} --no-images --mcap-with costmap,tracks,grid_map --out replay"
        subprocess.run([DOGM, "run", bag, *flags.split()], cwd=self.folder, check=True, capture_output=True)
        messages = defaultdict(list)
        with AnyReader([self.folder / "replay/map.mcap"]) as reader:
            for connection, _, raw in reader.messages():
                messages[connection.topic].append(bytes(raw))
        return messages

    def play(self, messages, sensor, lead):
        """Stays at most `lead` readings ahead of the node's maps."""
        kinds = {topic: kind for topic, kind, *_ in messages}
        publishers = {
            topic: self.publisher(topic, kind, LATCHED if topic == "/tf_static" else 2000)
            for topic, kind in kinds.items()
        }
        self.settle()
        sent = 0
        for topic, _, _, raw in messages:
            publishers[topic].publish(raw)
            if topic == sensor:
                sent += 1
                self.spin(0.02)
                self.until(lambda least=sent - lead: len(self.received["/dogm/grid_map"]) >= least, "progress")

    def check(self, bag, messages, sensor, settings, frames, lead):
        expected = self.replay(bag, settings, frames)
        self.start(f"{settings} {PATIENT}")
        for name, kind in OUTPUTS.items():
            self.listen(f"/dogm/{name}", kind, LATCHED if name == "costmap" else 100)
        self.play(messages, sensor, lead)
        for name, kind in OUTPUTS.items():
            live = self.received[f"/dogm/{name}"]
            self.until(lambda live=live: len(live) >= frames, f"{frames} messages on {name}")
            for index, wanted in enumerate(expected[f"/dogm/{name}"]):
                # DDS pads a message to a multiple of four bytes.
                if live[index][4 : len(wanted)] != wanted[4:]:
                    places = [at for at, (a, b) in enumerate(zip(live[index], wanted)) if at >= 4 and a != b]
                    sizes = f"{len(live[index])} bytes for {len(wanted)}"
                    self.fail(f"{name} differs in frame {index}: {sizes}, at {places[:4]} to {places[-4:]}")
            self.assertIsInstance(deserialize_message(live[-1], kind), kind)
        self.assertEqual(set(np.unique(self.last("/dogm/costmap").data)), {-1, 0, 100})
        self.assertTrue(
            any(deserialize_message(raw, OUTPUTS["tracks"]).objects for raw in self.received["/dogm/tracks"])
        )
        self.stop()

    def test_a_moving_robot_with_a_laser(self):
        settings = "--preset indoor --size 12 --resolution 0.1 --particles 20000 --backend cpu"
        self.check(LASER_BAG, list(laser_bag(10)), "/scan", settings, frames=60, lead=20)

    def test_a_drive_with_a_3d_lidar(self):
        messages = list(kitti_drive(20))
        write_bag(self.folder / "drive", messages)
        settings = "--size 50x40 --resolution 0.25 --particles 50000 --backend cpu"
        self.check(self.folder / "drive", messages, "/points", settings, frames=20, lead=8)
