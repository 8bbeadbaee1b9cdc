"""Arrays and DataFrames in the place of files. They are written to a folder, and read as any file is."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame, Series

from eqpot.arrays import Array
from eqpot.errors import InputError, under
from eqpot.sources.readers.npy import as_doubles

_WITH_A_FILE = "state", "lattice", "potential", "covariance", "samples"
_MATRICES = "covariance", "samples"  # their columns have no names
_FILES_THEMSELVES = "before", "after", "energies"


def _as_frame(data: Any) -> DataFrame | None:
    """Return the data as a DataFrame if their columns have names, and else None."""
    if isinstance(data, Mapping | Series) or getattr(getattr(data, "dtype", None), "names", None):
        data = DataFrame(data)
    if not isinstance(data, DataFrame) or not any(isinstance(name, str) for name in data.columns):
        return None
    return data.reset_index() if data.index.name and data.index.name not in data.columns else data


def _as_array(data: Any) -> Array:
    """Return an array of numbers, in which a float32 column beside a float64 one gains no false digits."""
    array = np.asarray(data)
    if array.dtype.kind not in "fciu" or not array.ndim:
        raise ValueError("it holds something else")
    if array.ndim == 2 and array.dtype == float and isinstance(data, DataFrame):
        return np.column_stack([as_doubles(column) for _, column in data.items()])
    if array.ndim == 2 and array.dtype == float and isinstance(data, list | tuple):
        return np.array([as_doubles(part) for part in data])
    return array


class StandIns:
    def __init__(self, folder: Path) -> None:
        self._folder, self._names = folder, dict[str, str]()

    def _written(self, data: Any, name: str, has_header: bool) -> str:
        path = self._folder / f"{len(self._names)}.data"
        try:
            if np.ma.is_masked(data):
                raise ValueError("some of it is masked. Leave those rows out")
            if has_header and (frame := _as_frame(data)) is not None:
                if any(dtype.kind == "c" for dtype in frame.dtypes):
                    raise ValueError("a column is complex. Give the real and imaginary parts apart")
                frame.to_csv(path, index=False, na_rep="nan")
            else:
                with path.open("wb") as file:
                    np.save(file, _as_array(data))
        except ValueError as error:
            raise InputError(f"Must be an array of numbers, or a DataFrame, but {error}.") from None
        except OSError as error:
            raise InputError(f"{path} cannot be written ({error}). Free some space, or set TMPDIR.") from None
        self._names[str(path)] = name
        return str(path)

    def with_files(self, value: Any, key: str = "") -> Any:
        """Return a copy of a case, or of the part of one under `key`, that names only files."""
        if key == "state" and isinstance(value, list | tuple):
            return [self.with_files(entry, key) for entry in value]
        if key in _FILES_THEMSELVES and not (value is None or isinstance(value, str | PathLike)):
            return self._written(value, f"`{key}`", has_header=False)
        if key not in ("", *_WITH_A_FILE) or not isinstance(value, Mapping):
            return value
        copy = {}
        for own, entry in value.items():
            with under(own):
                if own != "data" or not key or entry is None:
                    copy[own] = self.with_files(entry, own)
                elif value.get("file") is not None:
                    raise InputError("Give `file` or `data`, not both.")
                else:
                    name = "the data" if key == "state" else f"the {key}'s data"
                    copy["file"] = self._written(entry, name, has_header=key not in _MATRICES)
        return {own: entry for own, entry in copy.items() if not (own == "data" and key)}

    def in_users_words(self, value: Any) -> Any:
        """Return text, or JSON data, with these files named as what they stand for."""
        if isinstance(value, dict):
            return {key: self.in_users_words(entry) for key, entry in value.items()}
        if isinstance(value, list):
            return list(map(self.in_users_words, value))
        for path, name in self._names.items() if isinstance(value, str) else ():
            value = value.replace(path, name)
        return value
