"""Where the jobs of a batch run. Both kinds yield each job's number and result as it ends, and stop when closed."""

import itertools
import logging
import os
import threading
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from typing import Any

from ._job import ATTEMPTS, Job
from .table import Result

Results = Generator[tuple[int, Result], None, None]
_MAX_THREADS = 8
"""What `threads = 0` goes up to."""
_QUEUED = 2000
"""The most tasks that a cluster has at a time, unless `workers` says otherwise."""


def _with_threads(job: Job, threads: int) -> Job:
    return replace(job, settings={**job.settings, "threads": str(threads)})


def on_this_machine(jobs: list[Job], workers: int | None, threads: int) -> Results:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = min(workers or max(cores // (threads or 1), 1), len(jobs))
    threads = threads or min(max(cores // workers, 1), _MAX_THREADS)
    stop, pool = threading.Event(), ThreadPoolExecutor(workers)
    try:
        futures = {pool.submit(_with_threads(job, threads).run, stop): index for index, job in enumerate(jobs)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def resources(nodes: list[dict[str, float]], backend: str, threads: int) -> dict[str, int]:
    """What one task asks of a cluster. A task that no node can ever serve would wait for ever."""
    with_gpu = [node for node in nodes if node.get("GPU", 0) >= 1 and backend != "cpu"]
    cpus = max(node.get("CPU", 0) for node in with_gpu or nodes)
    if threads > cpus > 0:
        raise ValueError(f"threads is {threads}, but no node for these tasks has more than {cpus:.0f} CPUs")
    return {"num_cpus": threads, "num_gpus": 1 if with_gpu else 0}


def on_ray(jobs: list[Job], workers: int | None, threads: int, address: str) -> Results:
    try:
        import ray
    except ImportError as error:
        raise ImportError("a Ray cluster needs the extra: pip install 'dogm[ray]'") from error
    is_ours = not ray.is_initialized()
    if is_ours:
        ray.init(address=address, logging_level=logging.WARNING)
    running: dict[Any, int] = {}
    try:
        nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]  # type: ignore[no-untyped-call]
        needs = resources(nodes, jobs[0].settings["backend"], threads or 1)
        task = ray.remote(_run).options(max_retries=ATTEMPTS - 1, **needs)
        waiting = enumerate(jobs)
        while True:
            for index, job in itertools.islice(waiting, (workers or _QUEUED) - len(running)):
                running[task.remote(_with_threads(job, threads or 1))] = index
            if not running:
                return
            for ended in ray.wait(list(running), timeout=1)[0]:
                index = running.pop(ended)
                try:
                    result = ray.get(ended)
                except ray.exceptions.RayError as error:
                    result = jobs[index].failed(f"{type(error).__name__}: {error}")
                yield index, result
    finally:
        for unfinished in running:
            ray.cancel(unfinished)
        if is_ours:
            ray.shutdown()


def _run(job: Job) -> Result:
    return job.run()
