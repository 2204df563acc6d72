"""Whatever NumPy can take, as the arrays that the library reads."""

import os
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Rows = list[list[float]]
T = TypeVar("T", bound=np.generic)


def numbers(name: str, value: Any, dtype: type[T]) -> NDArray[T]:
    """An aligned array in plain row order, which is `value` itself if that is one. Masked values become NaN."""
    try:
        is_foreign = hasattr(value, "__dlpack__") and not hasattr(value, "__array__")
        array = np.from_dlpack(value) if is_foreign else np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is no array: {error}") from None
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    # What overflows becomes infinite, which the library drops or refuses by name.
    with np.errstate(over="ignore", invalid="ignore"):
        if type(value) is not np.ndarray and np.ma.is_masked(value):
            array = np.where(value.mask, np.nan, array)
        result = np.asarray(array, dtype, order="C")
    return result if result.flags.aligned else result.copy()


def shaped(name: str, value: ArrayLike, dtype: type[T], *shape: int | None) -> NDArray[T]:
    """Like `numbers`, of a shape in which None is any length. An empty list is a table with no rows."""
    array = numbers(name, value, dtype)
    if array.shape == (0,) and shape[:1] == (None,):
        array = array.reshape([length or 0 for length in shape])
    if array.ndim != len(shape) or any(want not in (None, have) for want, have in zip(shape, array.shape, strict=True)):
        raise ValueError(f"{name} has the shape {array.shape}, but must have {str(shape).replace('None', 'N')}")
    return array


def spread(name: str, value: ArrayLike, *shape: int) -> Doubles:
    """One value for each row, or one for all."""
    array = numbers(name, value, np.float64)
    if array.shape in (shape, shape[1:]):
        return np.broadcast_to(array, shape)
    return shaped(name, array, np.float64, None if shape[0] == 0 == array.size else shape[0], *shape[1:])


def vector(name: str, value: ArrayLike, length: int) -> list[float]:
    return [float(number) for number in shaped(name, value, np.float64, length)]


def matrix(name: str, value: ArrayLike | None) -> Rows:
    """The rows of a pose. None is the identity."""
    rows: Rows = (np.eye(4) if value is None else shaped(name, value, np.float64, 4, 4)).tolist()
    if not all(abs(have - want) < 1e-6 for have, want in zip(rows[3], (0, 0, 0, 1), strict=True)):
        raise ValueError(f"the last row of {name} is {rows[3]}, but must be [0, 0, 0, 1]; is it transposed?")
    return rows


def frozen(array: NDArray[T]) -> NDArray[T]:
    array.flags.writeable = False
    return array


def snapshot_bytes(snapshot: Any) -> bytes:
    if isinstance(snapshot, str | os.PathLike):
        raise TypeError("snapshot must be the bytes that `save` gave, not a path; use Path(path).read_bytes()")
    return bytes(memoryview(snapshot))


def instance(name: str, value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a dogm.{kind.__name__}, not {type(value).__name__}")
