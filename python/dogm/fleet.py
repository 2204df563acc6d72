"""Many recordings."""

import contextlib
import hashlib
import operator
import os
import re
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from . import _flags, _native, _workers, table
from ._job import Job
from .config import Config, ConfigLike, resolve
from .table import Result

PathLike = str | os.PathLike[str]
TABLE = "results.csv"
_TABLE_INTERVAL = 10.0
"""How often the table is brought up to date, in s."""


def batch(
    recordings: Iterable[PathLike],
    out: PathLike,
    config: ConfigLike = None,
    *,
    workers: int | None = None,
    ray: str | bool = False,
    progress: bool = True,
    **keywords: Any,
) -> list[Result]:
    """Maps each recording as `dogm run` does, into a folder of its own under `out`, and writes `out/results.csv`.

    Keywords are those of `Config`, and the flags of `dogm run` with `_` for `-`, such as `save_grids=True`.

    `workers` recordings are mapped at a time, by default one a core. `ray` is the address of a Ray cluster, or True for
    the one that this process or this machine has joined; its nodes must see the same paths.

    A bad recording gives a result that says why, and the others go on. One whose worker is killed is begun again. One
    whose folder is whole, and was made from the same files with the same settings, is skipped. The results are in the
    order of `recordings`, with one for a recording that is named twice.
    """
    if isinstance(recordings, str | bytes | os.PathLike):
        raise TypeError("recordings must be a list of paths, not one path")
    flags = _flags.take(keywords, _native.run_flags())
    return run(recordings, out, resolve(config, keywords), flags, workers, "auto" if ray is True else ray, progress)


def run(
    recordings: Iterable[PathLike],
    out: PathLike,
    config: Config,
    flags: _flags.Flags,
    workers: int | None,
    address: str | bool | None,
    progress: bool,
) -> list[Result]:
    from tqdm import tqdm

    if workers is not None and operator.index(workers) < 1:
        raise ValueError(f"workers is {workers}, but must be at least 1")
    _native.check_run_flags([*_flags.words(flags), "recording"])
    # Workers have other working folders.
    flags = [(name, [*map(_absolute, values)] if name == "poses" and values else values) for name, values in flags]
    root, settings, threads = Path(_absolute(out)), dict(config._native.entries()), int(config["threads"])
    paths = dict.fromkeys(map(_absolute, recordings))
    jobs = [Job(path, root / _folder_name(path), settings, flags) for path in paths]
    if not jobs:
        raise ValueError("there is no recording to map")
    root.mkdir(parents=True, exist_ok=True)
    table.check_replaceable(root / TABLE)

    if address:
        ended = _workers.on_ray(jobs, workers, threads, str(address))
    else:
        ended = _workers.on_this_machine(jobs, workers, threads)
    results, written = [job.pending() for job in jobs], None
    with tqdm(desc="mapping", total=len(jobs), unit="recording", disable=not progress) as bar:
        try:
            with contextlib.closing(ended):
                for index, result in ended:
                    results[index] = result
                    if progress and result.error:
                        bar.write(table.printable(f"failed: {result.recording}: {result.error}"), sys.stderr)
                    bar.update()
                    if written is None or time.monotonic() > written + _TABLE_INTERVAL:
                        table.write(root / TABLE, results)
                        written = time.monotonic()
        finally:
            # A batch that got nowhere, as when the cluster is not there, leaves the last table.
            if written is not None:
                table.write(root / TABLE, results)
    return results


def _absolute(path: PathLike) -> str:
    # Taking `..` out of the text would be wrong after a symbolic link.
    given = Path(os.fsdecode(path))
    return os.path.realpath(given) if ".." in given.parts else str(given.absolute())


def _folder_name(recording: str) -> str:
    """It depends on the path alone, so that it stays the same when the list changes."""
    stem = re.sub(r"[^A-Za-z0-9_.-]+", "_", Path(recording).stem).lstrip(".-")[:80] or "recording"
    return f"{stem}-{hashlib.sha256(os.fsencode(recording)).hexdigest()[:12]}"
