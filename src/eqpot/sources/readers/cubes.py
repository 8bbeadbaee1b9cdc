"""Read wave functions on a cube, one at a time: from .npy, HDF5 or text, in one file or many."""

import glob
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.progress import progress
from eqpot.sources.readers.npy import is_npy, open_npy
from eqpot.sources.readers.places import naming
from eqpot.sources.readers.site_table import MAX_SIZE, MIN_SIZE, read_sites
from eqpot.spelling import setting
from eqpot.uncertainty.trust import Finding

MAX_FILES = 10_000
MAX_BYTES = 50_000_000_000  # arrays are read a part at a time, so this limits only the wait
_MOST_HELD_BYTES = 500_000_000  # of one array; any laptop can spare this


def _natural(name: str) -> list[Any]:
    """Return a key that puts conf_2 before conf_10, as bins must hold neighbours in the Markov chain."""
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


def _shape_of(array: Any) -> tuple[int, ...]:
    """Return an array's shape without a last axis of 2, which holds a complex number's parts."""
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
    """Yield each cube. HDF5 unpacks whole chunks, so the cubes that share chunks are read together."""
    sharing = array.chunks[0] if getattr(array, "chunks", None) else 1
    count = min(sharing, max(_MOST_HELD_BYTES // (array.nbytes // len(array)), 1))
    for start in progress(range(0, len(array), count), "reading the lattice"):
        # A copy, unlike a view, does not keep this part in memory while the next is read.
        yield from map(np.array, array[start : start + count])


def _cubes_in(array: Any, where: str = "") -> Iterator[Array]:
    _check_shape(shape := _shape_of(array))
    if len(shape) == 3:
        yield _as_numbers(np.asarray(array[...]), where)
        return
    for number, cube in enumerate(_each_cube(array), 1):
        yield _as_numbers(cube, f"{where}in cube {number} of {len(array)}, ")


def _hdf5_cubes(path: Path, dataset: str | None) -> Iterator[Array]:
    """Yield the cubes of the datasets that match a pattern, in the order of their numbers."""
    from eqpot.sources.readers import hdf5

    with hdf5.open_file(path) as file:
        names = sorted(hdf5.dataset_names(file, dataset), key=_natural)
        for name in names:
            with hdf5.naming_damage(name):
                yield from _cubes_in(file[name], f"in {name}, " if len(names) > 1 else "")


def linked_files(paths: Sequence[Path], dataset: str | None) -> list[Path]:
    """Return the other files that hold these files' datasets, by way of HDF5's external links."""
    found: set[Path] = set()
    for path in (path for path in paths if path.suffix != ".npy"):  # which spares the import of h5py
        from eqpot.sources.readers import hdf5

        with suppress(InputError), hdf5.open_file(path) as file:  # reading the cubes reports the fault
            found |= {Path(file[name].file.filename) for name in hdf5.dataset_names(file, dataset)}
    # HDF5 makes them absolute, and moving the whole folder should rerun nothing.
    return sorted(Path(os.path.relpath(path)) for path in found - set(paths))


class Cubes:
    """All the cubes of some files, in order. Going through them also fills `warnings`."""

    def __init__(
        self, paths: Sequence[Path], dataset: str | None, columns: Mapping[str, int | str] | None
    ) -> None:
        self.paths, self.dataset, self.columns = paths, dataset, columns
        self.warnings: list[Finding] = []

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
            with naming(path):
                yield from _hdf5_cubes(path, self.dataset) if is_hdf5 else _cubes_in(open_npy(path))
        else:
            cube, warnings = read_sites(path, self.columns)
            self.warnings = self.warnings or warnings
            yield cube
