"""The table of a batch."""

import csv
import dataclasses
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

_LOOKS_LIKE_MORE_THAN_TEXT = re.compile(r"[=+\-@\s'＝＋－＠]|[\d.,]+([eE][+-]?\d+)?$")
"""What a spreadsheet would take for a formula or a number."""


@dataclasses.dataclass(frozen=True)
class Result:
    """One recording of a batch, and one row of its `results.csv`.

    Attributes:
        recording: Its absolute path.
        folder: The name of its folder, within the batch's.
        status: `skipped` if its folder was whole already, and `pending` if the batch was stopped before it was done.
        error: Why it failed.
        frames: The frames that were mapped. This and the next four are those of `summary.json`.
        sensors: The sensors' names, with a space between them.
        warnings: What `dogm run` warned of, with ` | ` between them.
    """

    recording: str
    folder: str
    status: Literal["done", "skipped", "failed", "pending"]
    error: str = ""
    frames: int | None = None
    duration_s: float | None = None
    wall_s: float | None = None
    skipped_readings: int | None = None
    backend: str = ""
    sensors: str = ""
    warnings: str = ""


def printable(text: str) -> str:
    """Escapes control characters, and bytes that are no UTF-8."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def write(path: Path, results: Iterable[Result]) -> None:
    """Replaces the file in one step."""
    part = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with part.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
            writer.writerow(_COLUMNS)
            writer.writerows([_cell(value) for value in dataclasses.astuple(result)] for result in results)
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)


def check_replaceable(path: Path) -> None:
    """Refuses a file of this name that is no batch's table."""
    if path.exists():
        with path.open("rb") as file:
            if not file.readline(1000).replace(b'"', b"").startswith(",".join(_COLUMNS[:3]).encode()):
                raise FileExistsError(f"{path} was not written by dogm and is left as it is; choose another folder")


_COLUMNS = [field.name for field in dataclasses.fields(Result)]


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    return f"'{printable(value)}" if _LOOKS_LIKE_MORE_THAN_TEXT.match(value) else printable(value)
