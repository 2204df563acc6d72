"""Keywords as the command's flags."""

import difflib
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._arrays import matrix
from .config import Config

Flags = list[tuple[str, list[str] | None]]
"""Each flag's name, and its values unless it is a switch."""


def take(keywords: dict[str, Any], names: Iterable[str]) -> Flags:
    """Removes the keywords that are among these flags. None and False leave a flag out, and a list repeats it."""
    if "topics" in keywords and "topic" not in keywords:
        keywords["topic"] = keywords.pop("topics")
    flags = {name.replace("-", "_"): name for name in names}
    known = {*flags, *(key.split(".")[0] for key in Config()), "preset", "size", "resolution"}
    for unknown in (keyword for keyword in keywords if keyword.split(".")[0] not in known):
        near = difflib.get_close_matches(unknown, known, 1)
        hint = f"did you mean `{near[0]}`?" if near else f"there are {', '.join(sorted(known))}"
        raise TypeError(f"unknown keyword `{unknown}`; {hint}")
    given = [(name, keywords.pop(keyword, None)) for keyword, name in flags.items()]
    return [(name, _values(name, value)) for name, value in given if value is not None and value is not False]


def words(flags: Flags) -> list[str]:
    return [
        word
        for name, values in flags
        for word in ([f"--{name}"] if values is None else [f"--{name}={value}" for value in values])
    ]


def _values(name: str, value: Any) -> list[str] | None:
    if value is True:
        return None
    if name == "mount" and isinstance(value, Mapping):
        return [f"{sensor}={_mount(pose)}" for sensor, pose in value.items()]
    values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    texts = [os.fsdecode(each) if isinstance(each, os.PathLike) else str(each) for each in values]
    return ["x".join(texts)] if name == "view" else texts


def _mount(pose: Any) -> str:
    rows = np.array(matrix("mount", pose))
    rotation = rows[:3, :3]
    if not (np.linalg.norm(rotation @ rotation.T - np.eye(3)) < 0.01 and np.linalg.det(rotation) > 0):
        raise ValueError(f"the rotation of a mount is {rotation.tolist()}, but must be a rotation matrix")
    yaw = np.arctan2(rows[1, 0], rows[0, 0])
    # With the yaw taken out first, the other angles are right even for a sensor that looks straight down.
    x, y = np.array([[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]]) @ rotation[:2]
    angles = yaw, np.arctan2(-rows[2, 0], x[0]), np.arctan2(-y[2], y[1])
    return ",".join(repr(float(number)) for number in (*rows[:3, 3], *angles))
