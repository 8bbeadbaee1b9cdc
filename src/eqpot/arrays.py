"""Array types, and evaluation in blocks so that memory stays bounded."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Radial = Callable[[Array], Array]
Kernel = Callable[[Array, Array], Array]

EPS = float(np.finfo(float).eps)


def in_blocks(function: Radial, r: ArrayLike, size: int = 1024) -> Array:
    """Apply a function of a flat array to an array of any shape, a block at a time. It may return rows."""
    flat = np.asarray(r, dtype=float).ravel()
    blocks = [function(flat[start : start + size]) for start in range(0, max(flat.size, 1), size)]
    return np.concatenate(blocks, axis=-1).reshape((*blocks[0].shape[:-1], *np.shape(r)))


def sample(function: Callable[..., Any], *arguments: Array) -> Array:
    """Return a user's function as floats of the arguments' shape. The caller deals with inf and NaN."""
    with np.errstate(all="ignore"):
        values = np.asarray(function(*arguments), dtype=float)
    shape = np.broadcast(*arguments).shape
    return values if values.shape == shape else np.broadcast_to(values, shape)


def frozen(values: Array) -> Array:
    """Return the same array, read-only: cached arrays are shared between callers."""
    values.flags.writeable = False
    return values


def prefixed(prefix: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    """Put a prefix before each name. An .npz file is flat, so that is how it holds a group of arrays."""
    return {prefix + name: array for name, array in arrays.items()}


def under_prefix(prefix: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
