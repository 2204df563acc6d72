"""What Python adds to a frame, and what a second worker gives:  python -I benchmark.py RECORDING [KEY=VALUE ...]

-I takes the installed package in place of the sources beside this file.
A frame is measured in processor time, which other programs disturb less, so give threads=1.
"""

import copy
import itertools
import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import dogm
from dogm.measurements import pack

FRAMES = 100
ROUNDS = 3


def own_arrays(recording: str, settings: dict[str, Any]) -> None:
    """Against bare calls of Rust's step and tracker, on input that is ready. Two mappers take turns to go first."""
    with dogm.frames(recording, maps=False, **settings) as frames:
        steps = [(frame.time, frame.pose, frame.measurements) for frame in itertools.islice(frames, FRAMES)]
    frames.mapper.reset()
    mapper, tracker = frames.mapper, dogm.ObjectTracker(frames.mapper.config)
    bare_mapper, bare_tracker = copy.copy(mapper)._native, copy.copy(tracker)._native
    ratios = []
    for index, (stamp, pose, measurements) in enumerate(steps):
        ready = pose.tolist(), pack(measurements)
        for is_bare in (index % 2 == 0, index % 2 == 1):
            start = time.process_time()
            if is_bare:
                bare_mapper.step(stamp, *ready)
                bare_tracker.track(bare_mapper)
                rust = time.process_time() - start
            else:
                mapper.step(stamp, pose, measurements)
                tracker.update(mapper)
                stepped = time.process_time() - start
                _map = mapper.layers()
                copied = time.process_time() - start
        ratios.append((1e3 * rust, stepped / rust, copied / rust))
    rust_ms, alone, with_layers = map(statistics.median, zip(*ratios, strict=True))
    print(f"over Rust's {rust_ms:.1f} ms: step and objects {alone:.3f}, with all layers {with_layers:.3f}")


def whole_recording(recording: str, settings: dict[str, Any]) -> None:
    """Against the command, with reading and the start of Python on both sides."""
    loop = "import dogm, itertools, json, sys\n"
    loop += f"for frame in itertools.islice(dogm.frames(sys.argv[1], **json.loads(sys.argv[2])), {FRAMES}): pass"
    flags = [f"--set={key}={value}" for key, value in settings.items()]
    with tempfile.TemporaryDirectory() as out:
        rust = ["-m", "dogm", "run", recording, "--no-images", f"--frames={FRAMES}", f"--out={out}", *flags]
        for maps in False, True:
            python = ["-c", loop, recording, json.dumps({**settings, "maps": maps})]
            ratios = sorted(_seconds(python) / _seconds(rust) for _ in range(ROUNDS))
            print(f"frames(maps={maps}) over `dogm run`:", *(f"{ratio:.3f}" for ratio in ratios))


def _seconds(arguments: list[str]) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def two_workers(recording: str, settings: dict[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        links = [Path(folder, f"{index}-{Path(recording).name}") for index in range(4)]
        for link in links:
            link.symlink_to(Path(recording).resolve())
        for workers in 1, 2:
            start, options = (
                time.perf_counter(),
                {**settings, "threads": 1, "no_images": True, "frames": FRAMES, "progress": False},
            )
            results = dogm.batch(links, Path(folder, f"out{workers}"), workers=workers, **options)
            seconds, recorded = time.perf_counter() - start, sum(result.duration_s or 0 for result in results)
            assert all(result.status == "done" for result in results), results
            print(f"{workers} at a time: {seconds:.1f} s for {recorded:.1f} s of recordings")


if __name__ == "__main__":
    given = dict(pair.split("=", 1) for pair in sys.argv[2:])
    for measure in own_arrays, whole_recording, two_workers:
        measure(sys.argv[1], given)
