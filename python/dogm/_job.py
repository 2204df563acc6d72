"""One recording of a batch. It is mapped by `dogm run` in a process of its own, whose death harms no other."""

import hashlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from . import _flags, _native
from .table import Result

ATTEMPTS = 3
"""How often a recording is begun before the deaths of its workers count as its own fault."""
_PLACEMENT = {"backend", "threads", "simd", "cuda_device", "blocking_waits", "prefault"}
"""The keys that do not change a map."""
_RECEIPT = ".dogm/batch.json"
_INTERRUPTED = 130
_CHILD = "import sys; sys.path[:] = filter(None, sys.path); from dogm._job import serve; serve()"
"""The working folder is left out of the path, as it is for the installed command."""


@dataclass(frozen=True)
class Job:
    recording: str
    folder: Path
    settings: dict[str, str]
    flags: _flags.Flags

    def pending(self) -> Result:
        return Result(self.recording, self.folder.name, "pending")

    def failed(self, error: str) -> Result:
        return replace(self.pending(), status="failed", error=error)

    def run(self, stop: threading.Event | None = None) -> Result:
        try:
            key = self._key()
            receipt = self._receipt(key)
            if receipt is not None:
                return replace(self._summarised(receipt["warnings"]), status="skipped")
            for _ in range(ATTEMPTS):
                status, log = self._map(stop or threading.Event())
                if stop and stop.is_set():
                    return self.pending()
                if status >= 0 and status != _INTERRUPTED:
                    return self._finish(key, status, log)
            cause = signal.strsignal(-status) if status < 0 else "Interrupted"
            return self.failed(f"its worker died {ATTEMPTS} times: {cause}")
        except (OSError, ValueError) as error:
            return self.failed(str(error))

    def _map(self, stop: threading.Event) -> tuple[int, str]:
        settings = [f"--set={key}={value}" for key, value in self.settings.items()]
        arguments = ["run", f"--out={self.folder}", *settings, *_flags.words(self.flags), "--", self.recording]
        command = [sys.executable, "-c", _CHILD, *arguments]
        with tempfile.TemporaryFile() as log:
            # In a session of its own, Ctrl-C reaches the batch alone, which then knows why the child ended.
            child = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=log, start_new_session=True
            )
            try:
                while child.poll() is None and not stop.wait(0.02):
                    pass
            finally:
                child.kill()
                child.communicate()
            log.seek(0)
            return child.returncode, log.read().decode(errors="backslashreplace")

    def _finish(self, key: str, status: int, log: str) -> Result:
        warnings = [line.removeprefix("warning: ") for line in log.split("\n") if line.startswith("warning: ")]
        if status != 0:
            _, found, error = f"\n{log}".partition("\nerror: ")
            cause = error.strip() if found else f"exit status {status}: {log.strip()[-500:]}"
            return replace(self.failed(cause), warnings=" | ".join(warnings))
        # The last of the three fields on each line of the folder's manifest is a name.
        names = [line.split(" ", 2)[2] for line in (self.folder / ".dogm/manifest").read_text().splitlines()]
        receipt = {"key": key, "warnings": warnings, "files": {name: _checksum(self.folder / name) for name in names}}
        (self.folder / _RECEIPT).write_text(json.dumps(receipt))
        return self._summarised(warnings)

    def _summarised(self, warnings: list[str]) -> Result:
        summary = json.loads((self.folder / "summary.json").read_bytes())
        facts = {name: summary[name] for name in ("frames", "duration_s", "wall_s", "skipped_readings", "backend")}
        sensors = " ".join(summary["sensors"])
        return replace(self.pending(), status="done", sensors=sensors, warnings=" | ".join(warnings), **facts)

    def _key(self) -> str:
        """Stands for all that decides the results: the release, the settings, and the size and age of each input."""
        settings = {key: value for key, value in self.settings.items() if key not in _PLACEMENT}
        inputs = [self.recording, *(dict(self.flags).get("poses") or [])]
        facts = [_native.VERSION, settings, sorted(self.flags), [self._listing(Path(path)) for path in inputs]]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()

    def _listing(self, path: Path) -> list[tuple[str, int, int]]:
        files = [] if path.is_dir() else [str(path)]
        seen = {os.path.realpath(self.folder.parent)}
        for parent, folders, names in os.walk(path, followlinks=True):
            seen.add(os.path.realpath(parent))
            folders[:] = sorted(name for name in folders if os.path.realpath(Path(parent, name)) not in seen)
            files += filter(os.path.exists, (os.path.join(parent, name) for name in sorted(names)))
        return [(file, (facts := os.stat(file)).st_size, facts.st_mtime_ns) for file in files]

    def _receipt(self, key: str) -> dict[str, Any] | None:
        """That of an earlier run with this key, if all its files are still as they were written."""
        try:
            receipt: dict[str, Any] = json.loads((self.folder / _RECEIPT).read_bytes())
            files = receipt["files"].items()
            is_whole = receipt["key"] == key and all(_checksum(self.folder / name) == crc for name, crc in files)
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return receipt if is_whole else None


def _checksum(path: Path) -> int:
    crc = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            crc = zlib.crc32(block, crc)
    return crc


def serve() -> None:
    """The child's side. It ends when its parent does, so that it does not keep the folder from the next attempt."""

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(_INTERRUPTED)

    threading.Thread(target=end_with_parent, daemon=True).start()
    sys.exit(_native.run_command(["dogm", *sys.argv[1:]]))
