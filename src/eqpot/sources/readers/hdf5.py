"""Find datasets in an HDF5 file. Links are followed, which h5py's `visititems` would pass over."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any

import h5py

from eqpot.errors import InputError, suggest
from eqpot.spelling import setting


def open_file(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        raise InputError(f"it cannot be read as an HDF5 file ({error}).") from None


@contextmanager
def naming_damage(name: str) -> Iterator[None]:
    """Turn the errors that h5py raises for a dangling link or a damaged object into a message."""
    try:
        yield
    except (KeyError, OSError, RuntimeError, TypeError, UnicodeError) as error:
        raise InputError(
            f"'{name or '/'}' is damaged, or is a link that leads nowhere ({error}). Restore or remove it."
        ) from None


def _matching(file: h5py.File, name: str, parts: Sequence[str]) -> Iterator[str]:
    """The datasets below `name` that match the remaining parts of a pattern, one part for each level."""
    with naming_damage(name):
        item = file[name or "/"]
        if not parts and isinstance(item, h5py.Dataset):
            yield name
        elif parts and isinstance(item, h5py.Group):
            keys = list(item)
            for key in parts[:1] if parts[0] in keys else [key for key in keys if fnmatchcase(key, parts[0])]:
                yield from _matching(file, f"{name}/{key}", parts[1:])


def _all_datasets(file: h5py.File, name: str, seen: set[Any]) -> Iterator[str]:
    """Find every dataset. Each is visited under one name only, since links may form a circle."""
    with naming_damage(name):
        item = file[name or "/"]
        if (place := (os.path.realpath(item.file.filename), h5py.h5o.get_info(item.id).addr)) in seen:
            return
        seen.add(place)
        if isinstance(item, h5py.Dataset):
            yield name.lstrip("/")
        for key in item if isinstance(item, h5py.Group) else ():
            yield from _all_datasets(file, f"{name}/{key}", seen)


def dataset_names(file: h5py.File, pattern: str | None) -> list[str]:
    """Return every name that matches the pattern, or without one the name of the file's only cube.

    Names are returned, as each open dataset behind an external link would keep a file open.
    """
    if pattern is not None and (names := list(_matching(file, "", PurePosixPath(pattern.lstrip("/")).parts))):
        return names
    names = list(_all_datasets(file, "", set()))
    if pattern is not None:
        raise InputError(f"it has no dataset '{pattern}'. {suggest(pattern, names[:20])}")
    cubes = [name for name in names if file[name].ndim >= 3]
    if len(cubes) != 1:
        listed = ", ".join((cubes or names)[:20]) or "none"
        raise InputError(
            f"say which array is psi with {setting('dataset')}, which may be a pattern such as cfg*/psi. Its "
            f"datasets are: {listed}."
        )
    return cubes
