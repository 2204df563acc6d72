"""Settings."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from . import _native
from ._arrays import spread

Value = bool | int | float | str


class Config(Mapping[str, Value]):
    """Every setting, checked. It cannot be changed, and reads like a dict: `config["grid.resolution"]`.

    Keywords are the keys that `dogm config` prints, on top of `filter` and `preset`. A section is a dict. `size`, one
    length or two, and `resolution` are short for the keys of the grid:

        Config(preset="indoor", size=(30, 20), particles=100_000, lidar={"max_height": 2.0})

    An unknown key is a TypeError, and a value out of its range a ValueError.
    """

    def __init__(self, *, filter: str | None = None, preset: str | None = None, **settings: Any) -> None:
        self._native = _native.Config("", filter, preset).changed(list(_changes(settings)))

    @classmethod
    def from_toml(cls, text: str, *, filter: str | None = None, preset: str | None = None, **settings: Any) -> "Config":
        """The config in a TOML text. Keywords beat its keys."""
        return cls._of(_native.Config(text, filter, preset)).replace(**settings)

    @classmethod
    def read(cls, path: str | os.PathLike[str], **settings: Any) -> "Config":
        """The config in a TOML file. Keywords beat its keys."""
        return cls.from_toml(Path(path).read_text("utf-8-sig"), **settings)

    def replace(self, **settings: Any) -> "Config":
        """A copy with these settings changed."""
        if "preset" in settings:
            raise TypeError("a preset is a starting point, and cannot be applied to a config that exists")
        return self._of(self._native.changed(list(_changes(settings)))) if settings else self

    def to_toml(self) -> str:
        """The whole config, with each key's meaning and range in a comment."""
        return self._native.to_toml()

    @staticmethod
    def needs_new_mapper(key: str) -> bool:
        """Whether `Mapper.set_config` refuses a change of this key."""
        return _native.Config.needs_new_mapper(key)

    def section(self, name: str) -> dict[str, Value]:
        """The keys of one section, such as `lidar`, in the form that the keyword of that name takes."""
        keys = {key.removeprefix(f"{name}."): value for key, value in self.items() if key.startswith(f"{name}.")}
        if not keys:
            raise KeyError(name)
        return keys

    def __getitem__(self, key: str) -> Value:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_values, (self._values,)

    def __repr__(self) -> str:
        default = Config(filter=str(self["filter"]))
        changed = {key: value for key, value in self.items() if value != default[key]}
        return f"Config(filter={self['filter']!r}{f', **{changed}' if changed else ''})"

    @cached_property
    def _values(self) -> dict[str, Value]:
        return {key: _typed(text) for key, text in self._native.entries()}

    @classmethod
    def _of(cls, native: _native.Config) -> "Config":
        config = cls.__new__(cls)
        config._native = native
        return config


ConfigLike = Config | str | os.PathLike[str] | None


def resolve(config: ConfigLike, settings: Mapping[str, Any]) -> Config:
    """What a `config` argument, which can be a file's path, and the keywords beside it ask for."""
    if config is None:
        return Config(**settings)
    if isinstance(config, Config):
        return config.replace(**settings)
    if isinstance(config, str | os.PathLike):
        return Config.read(config, **settings)
    raise TypeError(f"config must be a dogm.Config or the path of a TOML file, not {type(config).__name__}")


def _from_values(values: dict[str, Any]) -> Config:
    return Config(**values)


def _changes(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in settings.items():
        key = f"{prefix}{name}"
        if key == "size":
            sides = spread("size", [value] * 2 if np.ndim(value) == 0 else value, 2)
            yield from zip(("grid.size_x", "grid.size_y"), map(_text, sides), strict=True)
        elif isinstance(value, Mapping):
            yield from _changes(value, f"{key}.")
        else:
            yield "grid.resolution" if key == "resolution" else key, _text(value)


def _text(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    # So that particles=2e6 is a whole number.
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def _typed(text: str) -> Value:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text == "true" if text in ("true", "false") else text
