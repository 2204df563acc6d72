"""The `dogm` command: the Rust program's own code, and `dogm batch`."""

import os
import signal
import sys
from collections import Counter
from pathlib import Path

from . import _native, fleet
from .config import Config

_INTERRUPTED = 130


def main() -> int:
    if sys.argv[1:2] != ["batch"]:
        # Python's handler would never run, as the command does not return to the interpreter.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
        return _native.run_command(["dogm", *sys.argv[1:]])
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _batch()
    except KeyboardInterrupt:
        print("error: interrupted; the same command goes on from here", file=sys.stderr)
        return _INTERRUPTED
    except (OSError, ValueError, TypeError, ImportError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1


def _batch() -> int:
    recordings, out, config, flags, more = _native.parse_batch(sys.argv[1:])
    if more["list"] is not None:
        lines = Path(more["list"]).read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines()
        recordings += [Path(os.fsdecode(line)) for line in lines if line.strip()]
    results = fleet.run(recordings, out, Config._of(config), flags, more["workers"], more["ray"], progress=True)
    counts = Counter(result.status for result in results)
    print(f"{counts['done']} done, {counts['skipped']} skipped, {counts['failed']} failed: {out / fleet.TABLE}")
    return 1 if counts["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
