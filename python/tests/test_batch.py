import csv
import json
import os
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import dogm
from dogm._workers import resources
from support import COMMAND, SMALL, SMALL_FLAGS, command, write_clouds, write_detections

QUICK = {**SMALL, "no_images": True, "progress": False}


def table(out):
    with (out / "results.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def statuses(results):
    return [result.status for result in results]


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and ".dogm" not in path.parts]
    found = {str(path.relative_to(folder)): path.read_bytes() for path in files}
    summary = json.loads(found.pop("summary.json"))
    return found, {key: value for key, value in summary.items() if not key.endswith(("_ms", "wall_s"))}


def worker_of(out, besides=()):
    """The process that holds the one folder of this test's batch, once there is one."""
    deadline = time.monotonic() + 90
    while time.monotonic() < deadline:
        for lock in out.glob("*/.dogm/lock"):
            held = [line.split() for line in Path("/proc/locks").read_text().splitlines()]
            for process in {int(fields[4]) for fields in held if fields[5].endswith(f":{lock.stat().st_ino}")}:
                if process not in besides and f"--out={out}/" in Path(f"/proc/{process}/cmdline").read_text():
                    return process
        time.sleep(0.005)
    raise TimeoutError


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """One node with two CPUs, which claims to have one GPU."""
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        pytest.skip("needs a network namespace that has only loopback")
    ray = pytest.importorskip("ray")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("RAY_USAGE_STATS_ENABLED", "0")
        context = ray.init("local", num_cpus=2, num_gpus=1, include_dashboard=False, object_store_memory=100 << 20)
        yield context.address_info["address"]
        ray.shutdown()


@pytest.fixture(params=["local", "ray"])
def ray(request):
    return request.param == "ray" and request.getfixturevalue("cluster")


def test_results_are_those_of_run_and_a_bad_recording_is_a_row(tmp_path, ray):
    (tmp_path / "junk.bag").write_text("junk")
    good = [write_clouds(tmp_path / "a"), write_detections(tmp_path / "a.csv")]
    recordings, out = [good[0], tmp_path / "junk.bag", tmp_path / "missing", good[1], good[0]], tmp_path / "out"
    results = dogm.batch(recordings, out, ray=ray, save_grids=True, frames=6, view=(30, 20), seed=7, **SMALL)
    assert statuses(results) == ["done", "failed", "failed", "done"] == [row["status"] for row in table(out)]
    assert "junk.bag" in results[1].error and "No such file" in table(out)[2]["error"]
    for recording, result in zip(good, results[::3], strict=True):
        flags = "--save-grids", "--frames=6", "--view=30x20", "--seed=7", *SMALL_FLAGS
        assert command("run", recording, "--out", tmp_path / "alone", *flags).returncode == 0
        assert contents(out / result.folder) == contents(tmp_path / "alone") and result.frames == 6


def test_only_what_is_whole_and_was_made_alike_is_skipped(tmp_path):
    recordings, out = [write_detections(tmp_path / f"{name}.csv", 3) for name in "abcd"], tmp_path / "out"
    first = dogm.batch(recordings, out, **QUICK)
    (out / first[1].folder / "objects.csv").unlink()
    write_detections(recordings[2], 4)
    command("run", recordings[3], "--out", out / first[3].folder, "--seed=9", "--no-images", *SMALL_FLAGS)
    second = dogm.batch(recordings, out, **{**QUICK, "threads": 2})
    assert statuses(second) == ["skipped", "done", "done", "done"]
    assert (second[0].wall_s, second[0].warnings, second[2].frames) == (first[0].wall_s, first[0].warnings, 4)
    for change in {"seed": 1}, {"seed": 1, "save_labels": True}:
        assert statuses(dogm.batch(recordings[:1], out, **QUICK, **change)) == ["done"]


def test_a_killed_workers_recording_is_done_again(tmp_path, ray):
    recording, out = write_detections(tmp_path / "a.csv", 400), tmp_path / "out"
    with ThreadPoolExecutor() as pool:
        results = pool.submit(dogm.batch, [recording], out, ray=ray, **QUICK)
        worker = worker_of(out)
        # On Ray it is the process of the task that dies, and the mapping must end with it.
        parent = int(Path(f"/proc/{worker}/stat").read_text().rpartition(")")[2].split()[1])
        os.kill(parent if ray else worker, signal.SIGKILL)
        worker_of(out, besides=[worker])
        assert [(result.status, result.frames) for result in results.result()] == [("done", 400)]


def test_a_recording_whose_workers_always_die_is_a_row(tmp_path):
    recording, out, killed = write_detections(tmp_path / "a.csv", 5000), tmp_path / "out", []
    with ThreadPoolExecutor() as pool:
        results = pool.submit(dogm.batch, [recording], out, **QUICK)
        for _ in range(3):
            killed.append(worker_of(out, killed))
            os.kill(killed[-1], signal.SIGKILL)
        assert [result.error for result in results.result()] == ["its worker died 3 times: Killed"]


def test_a_task_has_one_gpu_where_there_are_any(tmp_path, cluster):
    assert resources([{"CPU": 8}], "auto", 2) == {"num_cpus": 2, "num_gpus": 0}
    assert resources([{"CPU": 8, "GPU": 4}], "cpu", 1)["num_gpus"] == 0
    with pytest.raises(ValueError, match="threads is 6"):
        resources([{"CPU": 8}, {"CPU": 4, "GPU": 1}], "auto", 6)
    recording, out = write_detections(tmp_path / "a.csv", 400), tmp_path / "out"
    run = command("batch", recording, "--out", out, "--ray", cluster, "--frames=1", *SMALL_FLAGS)
    assert run.stdout.startswith("1 done"), run.stderr
    with ThreadPoolExecutor() as pool:
        pool.submit(dogm.batch, [recording], out, ray=True, **{**QUICK, "backend": "auto"})
        assert "\0CUDA_VISIBLE_DEVICES=0\0" in Path(f"/proc/{worker_of(out)}/environ").read_text() + "\0"


def test_names_stay_text(tmp_path):
    names = ["=1+1", "@SUM(A1)", "007", "-2", "camera"]
    odd = tmp_path / os.fsdecode(b'=a,"b"\n\x1b\xff.csv')
    recordings = [write_detections(tmp_path / f"-{index}.csv", 2, name) for index, name in enumerate(names)]
    results = dogm.batch([*recordings, write_detections(odd, 2)], tmp_path / "out", **QUICK)
    rows = table(tmp_path / "out")
    assert [result.sensors for result in results[:5]] == names and set(statuses(results)) == {"done"}
    assert [row["sensors"] for row in rows[:5]] == ["'=1+1", "'@SUM(A1)", "'007", "'-2", "camera"]
    assert rows[5]["recording"] == rf'{tmp_path}/=a,"b"\n\x1b\udcff.csv'
    assert all((tmp_path / "out" / row["folder"] / "summary.json").exists() for row in rows)


def test_mistakes_stop_a_batch_before_it_begins(tmp_path):
    (tmp_path / "results.csv").write_text("mine\n")
    for keywords, error in [({"frames": 0}, ValueError), ({"save_grid": True}, TypeError), ({}, FileExistsError)]:
        with pytest.raises(error):
            dogm.batch(["a.bag"], tmp_path, **keywords)
    with pytest.raises(TypeError, match="list"):
        dogm.batch("a.bag", tmp_path)
    assert os.listdir(tmp_path) == ["results.csv"] and (tmp_path / "results.csv").read_text() == "mine\n"


def test_the_command_takes_a_list_shows_progress_and_agrees_with_the_call(tmp_path):
    first, second, out = write_detections(tmp_path / "a.csv"), write_detections(tmp_path / "b.csv"), tmp_path / "out"
    (tmp_path / "list.txt").write_text(f"{second}\r\n\n{tmp_path}/missing\n")
    run = command(
        "batch", first, "--list", tmp_path / "list.txt", "--out", out, "--no-images", "--frames=3", *SMALL_FLAGS
    )
    assert (run.returncode, run.stdout) == (1, f"2 done, 0 skipped, 1 failed: {out}/results.csv\n")
    assert "3/3" in run.stderr and "missing" in run.stderr
    assert statuses(dogm.batch([second, first], out, frames=3, **QUICK)) == ["skipped"] * 2


def test_an_interrupted_batch_ends_its_workers_and_keeps_its_table(tmp_path):
    recordings, out = [tmp_path / "missing", write_detections(tmp_path / "a.csv", 100_000)], tmp_path / "out"
    with subprocess.Popen([COMMAND, "batch", *recordings, "--out", out, "--workers=1", *SMALL_FLAGS]) as batch:
        worker = worker_of(out)
        batch.terminate()
        assert batch.wait(60) == 130
    assert [row["status"] for row in table(out)] == ["failed", "pending"] and not Path(f"/proc/{worker}").exists()
