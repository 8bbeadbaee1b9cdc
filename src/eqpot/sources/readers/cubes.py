"""Read wave functions on a cube, one at a time: from .npy, HDF5 or text, in one file or many."""

import glob
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import is_zipfile

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.errors import InputError, suggest
from eqpot.progress import progress
from eqpot.sources.readers.npy import is_npy, open_npy
from eqpot.sources.readers.site_table import MAX_SIZE, MIN_SIZE, read_sites
from eqpot.spelling import setting

MAX_FILES = 10_000
MAX_BYTES = 50_000_000_000  # arrays are read a part at a time, so this limits only the wait
_MOST_HELD_BYTES = 500_000_000  # of one array; any laptop can spare this


def _natural(name: str) -> list[Any]:
    """A key that puts conf_2 before conf_10, as bins must hold neighbours in the Markov chain."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", name))]


def matching_files(folder: Path, pattern: str) -> list[Path]:
    if (folder / pattern).exists() or not glob.has_magic(pattern):
        return [folder / pattern]
    names = sorted(glob.glob(pattern, root_dir=folder))  # noqa: PTH207 (Path.glob takes no absolute pattern)
    if not names:
        raise InputError(f"No file matches {folder / pattern}. Check the path.")
    if len(names) > MAX_FILES:
        raise InputError(f"{len(names):,} files match {pattern}; the limit is {MAX_FILES:,}.")
    return [folder / name for name in sorted(names, key=_natural)]


def _hdf5_arrays(file: Any, dataset: str | None) -> list[Any]:
    """A pattern gives its datasets in the order of their numbers."""
    import h5py

    if dataset is not None and isinstance(file.get(dataset), h5py.Dataset):
        return [file[dataset]]
    names: list[str] = []
    file.visititems(lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None)
    if dataset is not None:
        # As in a file name, a * stands for a part of one name, and not for several groups.
        matches = [name for name in names if PurePosixPath("/", name).match(f"/{dataset.lstrip('/')}")]
        if not matches:
            raise InputError(f"it has no dataset '{dataset}'. {suggest(dataset, names[:20])}")
        return [file[name] for name in sorted(matches, key=_natural)]
    cubes = [name for name in names if file[name].ndim >= 3]
    if len(cubes) != 1:
        listed = ", ".join((cubes or names)[:20]) or "none"
        raise InputError(
            f"say which array is psi with {setting('dataset')}, which may be a pattern such as cfg*/psi. Its "
            f"datasets are: {listed}."
        )
    return [file[cubes[0]]]


def _shape_of(array: Any) -> tuple[int, ...]:
    """Without a last axis of 2, which holds a complex number's parts."""
    shape: tuple[int, ...] = array.shape or ()
    return shape[:-1] if len(shape) > 3 and shape[-1] == 2 != shape[-2] else shape


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) not in (3, 4) or len(set(shape[-3:])) > 1 or 0 in shape:
        hint = ""
        if len(shape) > 3 and len(set(shape[-4:-1])) == 1:
            hint = " Configurations go on the first axis."
        raise InputError(
            f"it has the shape {shape}, but psi must fill a cube with no site missing: L x L x L, or "
            f"N x L x L x L for N configurations.{hint}"
        )
    if not MIN_SIZE <= shape[-1] <= MAX_SIZE:
        raise InputError(f"its cube has L = {shape[-1]}, but L must be from {MIN_SIZE} to {MAX_SIZE}.")


def _as_numbers(cube: Array, which: str) -> Array:
    names = cube.dtype.names or ()
    if len(names) == 2 and names[0].lower().startswith("r") and names[1].lower().startswith("i"):
        cube = cube[names[0]] + 1j * cube[names[1]]  # as HDF5 stores complex numbers
    if cube.ndim == 4 and cube.shape[-1] == 2 and cube.dtype.kind in "fiu":  # also from HDF5's array type
        cube = cube[..., 0] + 1j * cube[..., 1]
    if cube.ndim != 3:
        raise InputError(f"each site holds an array of the shape {cube.shape[3:]}, and not one number.")
    if cube.dtype.kind not in "fciu":
        raise InputError(f"it holds values of the type {cube.dtype}, and not real or complex numbers.")
    if not np.isfinite(cube).all():
        missing = np.argwhere(~np.isfinite(cube))
        raise InputError(
            f"{which}psi is missing or not finite at {len(missing):,} of the sites, the first at index "
            f"{tuple(missing[0].tolist())}. Every site needs a value."
        )
    return cube


def _each_cube(array: Any) -> Iterator[Array]:
    """HDF5 unpacks a whole chunk to give any part of it, so the cubes that share chunks are read together."""
    sharing = array.chunks[0] if getattr(array, "chunks", None) else 1
    count = min(sharing, max(_MOST_HELD_BYTES // (array.nbytes // len(array)), 1))
    for start in progress(range(0, len(array), count), "reading the lattice"):
        # A copy, unlike a view, does not keep this part in memory while the next is read.
        yield from map(np.array, array[start : start + count])


class Cubes:
    """All the cubes of some files, in order. Going through them also fills `warnings`."""

    def __init__(
        self, paths: Sequence[Path], dataset: str | None, columns: Mapping[str, int | str] | None
    ) -> None:
        self.paths, self.dataset, self.columns = paths, dataset, columns
        self.warnings: list[Caution] = []

    def __iter__(self) -> Iterator[Array]:
        size = None
        for path in progress(self.paths, "reading the lattice"):
            for cube in self._of_file(path):
                size = size or len(cube)
                if len(cube) != size:
                    raise InputError(f"{path} has L = {len(cube)}, but {self.paths[0]} has L = {size}.")
                yield cube

    def _of_file(self, path: Path) -> Iterator[Array]:
        import h5py

        is_hdf5 = h5py.is_hdf5(path)
        is_array = is_hdf5 or is_npy(path, MAX_BYTES)
        if not is_array and is_zipfile(path):
            raise InputError(f"{path} is an archive, such as .npz. Save psi alone, with numpy.save.")
        if self.dataset is not None and not is_hdf5:
            raise InputError(f"{path} is not an HDF5 file. Remove {setting('dataset')}.")
        if self.columns and is_array:
            raise InputError(f"{path} is not a text table. Remove {setting('columns')}.")
        if is_array:
            yield from self._of_array(path, is_hdf5)
        else:
            cube, warnings = read_sites(path, self.columns)
            self.warnings = self.warnings or warnings
            yield cube

    def _of_array(self, path: Path, is_hdf5: bool) -> Iterator[Array]:
        try:
            with ExitStack() as stack:
                if is_hdf5:
                    import h5py

                    arrays = _hdf5_arrays(stack.enter_context(h5py.File(path, "r")), self.dataset)
                else:
                    arrays = [open_npy(path)]
                for array in arrays:
                    _check_shape(shape := _shape_of(array))
                    where = f"in {array.name}, " if len(arrays) > 1 else ""
                    if len(shape) == 3:
                        yield _as_numbers(np.asarray(array[...]), where)
                        continue
                    for number, cube in enumerate(_each_cube(array), 1):
                        yield _as_numbers(cube, f"{where}in cube {number} of {len(array)}, ")
        except InputError as error:
            raise InputError(f"{path}: {error.reason}") from None
        except OSError as error:  # from h5py
            raise InputError(f"{path} cannot be read as an HDF5 file ({error}).") from None
