"""`dogm.frames` against the files of `dogm run`, the command itself, and the manual's first example."""

import csv
import json
import os
import pickle
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

import dogm
from support import COMMAND, SMALL, SMALL_FLAGS, command, python, same, write_clouds, write_detections


def check_against_the_command(recording, out, *flags, count=12, **keywords):
    saving = ["--save-grids", "--save-labels", "--no-images", f"--frames={count}"]
    run = command("run", recording, "--out", out, *saving, *SMALL_FLAGS, *flags)
    assert run.returncode == 0, run.stderr
    summary, rows = json.loads((out / "summary.json").read_text()), []
    with dogm.frames(recording, **SMALL, **keywords) as frames:
        assert frames.sensors == summary["sensors"]
        kept = [frame for _, frame in zip(range(count), frames, strict=False)]
    assert len(kept) == summary["frames"] and list(frames) == []
    for frame in kept:
        with np.load(out / f"grids/{frame.index:06}.npz") as grid:
            assert frame.time == grid["time"] and frame.map.window.origin == tuple(grid["origin"])
            assert all(np.array_equal(frame.map[name], grid[name]) for name in (*dogm.LAYERS[:8], "height"))
        order = np.argsort([measurement.sensor for measurement in frame.measurements], kind="stable")
        labels = frame.labels()
        expected = np.fromfile(out / f"labels/{frame.index:06}.label", "<u4") == 251
        assert np.array_equal(np.concatenate([labels[index] for index in order]), expected)
        rows += [[str(found.id), f"{found.x:.3f}", f"{found.vx:.3f}"] for found in frame.objects]
    with (out / "objects.csv").open() as file:
        assert rows == [[row["id"], row["x"], row["vx"]] for row in csv.DictReader(file)]
    return kept


@pytest.mark.parametrize("poses", [True, False])
def test_clouds_are_mapped_as_the_command_maps_them(tmp_path, caplog, poses):
    frames = check_against_the_command(write_clouds(tmp_path / "drive", poses=poses), tmp_path / "out")
    assert frames[-1].labels()[0].any() and ("has no poses" in caplog.text) != poses


def test_keywords_are_the_commands_flags(tmp_path):
    recording, mount = write_detections(tmp_path / "a.csv"), {"camera": dogm.pose(1, 2, yaw=0.5, pitch=0.1, roll=-0.2)}
    frames = dogm.frames(recording, mount=mount, topic="camera", **SMALL)
    assert np.allclose(frames.mapper.sensors[0].mount, mount["camera"])
    flags = "--mount=camera=1,2,0,0", "--set=detections.occupied=0.6"
    keywords = {"mount": {"camera": dogm.pose(1, 2)}, "detections": {"occupied": 0.6}}
    assert len(check_against_the_command(recording, tmp_path / "out", *flags, **keywords)[-1].objects) == 1


@pytest.mark.skipif("DOGM_TEST_DATA" not in os.environ, reason="needs DOGM_TEST_DATA")
@pytest.mark.parametrize(
    "name",
    [
        "kitti/2011_09_26/2011_09_26_drive_0005_sync",
        "radar/radarscenes-105",
        "laser/general_tracking_moving_1.bag",
        "laser/walkers-mcap",
        "laser/walkers-db3",
    ],
)
def test_real_recordings_are_mapped_as_the_command_maps_them(tmp_path, name):
    assert len(check_against_the_command(Path(os.environ["DOGM_TEST_DATA"], name), tmp_path, count=8)) == 8


@pytest.mark.parametrize("write", [write_clouds, write_detections])
def test_pickled_frames_step_another_mapper(tmp_path, write):
    frames = dogm.frames(write(tmp_path / "drive.csv"), **SMALL)
    mapper = dogm.Mapper(frames.mapper.config)
    mapper.add_sensor(frames.mapper.sensors[0].mount)
    for frame in pickle.loads(pickle.dumps(list(frames))):
        mapper.step(frame.time, frame.pose, frame.measurements)
        assert same(mapper.layers(), frame.map)
    assert np.array_equal(mapper.forecast(1), frames.mapper.forecast(1)) and frames.skipped_readings == 0


def test_frames_without_maps_have_the_rest(tmp_path):
    recording = write_detections(tmp_path / "a.csv")
    light = dogm.frames(recording, maps=False, **SMALL)
    for frame, whole in zip(light, dogm.frames(recording, **SMALL), strict=True):
        assert frame.objects.tobytes() == whole.objects.tobytes() and np.array_equal(
            light.mapper.layer("vx"), whole.map.vx
        )
    with pytest.raises(RuntimeError, match="maps=False"):
        frame.labels()


def test_a_frame_shows_the_commands_picture(tmp_path):
    recording = write_detections(tmp_path / "a.csv", frames=8)
    assert command("run", recording, "--out", tmp_path / "out", *SMALL_FLAGS).returncode == 0
    *_, frame = dogm.frames(recording, **SMALL)
    assert len(frame.objects) == 1 and frame._repr_png_() == (tmp_path / "out/map.png").read_bytes()


def test_bad_recordings_and_keywords_are_named(tmp_path):
    (tmp_path / "junk.mcap").write_bytes(b"junk" * 100)
    with pytest.raises(FileNotFoundError, match="missing.bag"):
        dogm.frames(tmp_path / "missing.bag")
    with pytest.raises(ValueError, match="junk.mcap"):
        dogm.frames(tmp_path / "junk.mcap")
    with pytest.raises(ValueError, match="sideways"):
        dogm.frames(tmp_path, up="sideways")
    with pytest.raises(TypeError, match="channels"):
        dogm.frames(tmp_path, channels=["/scan"])


def test_the_command_has_every_subcommand_and_its_exit_statuses(tmp_path):
    assert {"run", "ros", "batch", "selftest"} <= set(re.findall(r"^  (\w+) ", command("--help").stdout, re.MULTILINE))
    assert "ROS 2" in command("ros", "--help").stdout
    assert command("--version").stdout == f"dogm {dogm.__version__}\n"
    assert (command("run", tmp_path / "missing").returncode, command("run", "--nonsense").returncode) == (1, 2)


def test_ctrl_c_ends_the_command_with_its_frames_kept(tmp_path):
    arguments = [COMMAND, "run", write_detections(tmp_path / "a.csv", 100_000), "--out", tmp_path / "out", *SMALL_FLAGS]
    # A signal that is ignored here, as in a background job, would be ignored by the command too.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE) as child:
        next(line for line in child.stderr if line.startswith(b"mapping"))
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == 130


def test_the_readmes_first_example_prints_a_velocity(tmp_path):
    readme = (Path(__file__).parents[2] / "README.md").read_text()
    example = readme.split("```python\n")[1].split("```")[0]
    printed = python(example, cwd=tmp_path, text=True).communicate(timeout=60)[0]
    assert float(re.fullmatch(r"vx (\S+) m/s\n", printed)[1]) == pytest.approx(-5, abs=0.5)


def test_frames_stop_early_and_a_slip_in_a_keyword_is_named(tmp_path):
    recording = write_clouds(tmp_path / "clouds")
    frames = list(dogm.frames(recording, frames=2, topics=["clouds"], **SMALL))
    assert [frame.index for frame in frames] == [0, 1] and frames[1].png(view=10).startswith(b"\x89PNG")
    with pytest.raises(TypeError, match="did you mean `no_deskew`"):
        dogm.frames(recording, no_deskw=True)
