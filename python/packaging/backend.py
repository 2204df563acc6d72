"""The build back end: maturin's, with nvcc from PyPI where the machine has none, so that the kernels are built."""

import os
import platform
import shutil
import sys
from pathlib import Path
from typing import Any

import maturin
from maturin import build_sdist, get_requires_for_build_sdist, prepare_metadata_for_build_wheel

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_wheel",
]

NVCC = "cuda-toolkit[nvcc,cudart,cccl,crt,nvvm]==13.0.*"

os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"


def _needs_nvcc() -> bool:
    in_toolkit = Path(os.environ.get("CUDA_PATH", "/nonexistent"), "bin", "nvcc")
    is_there = os.environ.get("NVCC") or in_toolkit.is_file() or shutil.which("nvcc")
    return not is_there and sys.platform == "linux" and platform.machine() in ("x86_64", "aarch64")


def _use_fetched_nvcc() -> None:
    found = [nvcc for folder in sys.path for nvcc in Path(folder).glob("nvidia/cu*/bin/nvcc")]
    if found and _needs_nvcc():
        os.environ["NVCC"] = str(found[0])


def get_requires_for_build_wheel(config_settings: dict[str, Any] | None = None) -> list[str]:
    return [*maturin.get_requires_for_build_wheel(config_settings), *([NVCC] if _needs_nvcc() else [])]


get_requires_for_build_editable = get_requires_for_build_wheel


def build_wheel(*arguments: Any, **keywords: Any) -> str:
    _use_fetched_nvcc()
    return str(maturin.build_wheel(*arguments, **keywords))


def build_editable(*arguments: Any, **keywords: Any) -> str:
    _use_fetched_nvcc()
    return str(maturin.build_editable(*arguments, **keywords))
