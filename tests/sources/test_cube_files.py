"""However an HDF5 file stores its cubes, they are read as they were written."""

import tracemalloc

import h5py
import numpy as np
import pytest

from eqpot import InputError
from eqpot.sources.readers import cubes
from eqpot.sources.readers.cubes import Cubes

PSI = np.random.default_rng(0).normal(size=(50, 16, 16, 16))


def stored(tmp_path, psi, chunks):
    with h5py.File(tmp_path / "psi.h5", "w") as file:
        file.create_dataset("psi", data=psi, chunks=chunks, compression="gzip" if chunks else None)
    return Cubes([tmp_path / "psi.h5"], None, None)


@pytest.mark.parametrize("chunks", [None, (1, 16, 16, 16), (7, 5, 5, 16), (50, 4, 4, 4)])
def test_chunks_change_no_value(tmp_path, chunks):
    np.testing.assert_array_equal(list(stored(tmp_path, PSI, chunks)), PSI)


def test_chunks_that_span_too_much_are_read_in_parts(tmp_path, monkeypatch):
    limit = 20 * PSI[0].nbytes
    monkeypatch.setattr(cubes, "_MOST_HELD_BYTES", limit)
    read = stored(tmp_path, PSI, (50, 4, 4, 4))
    tracemalloc.start()
    same = [np.array_equal(cube, written) for cube, written in zip(read, PSI, strict=True)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert all(same)
    assert peak < 1.5 * limit


def test_a_missing_site_is_named_by_its_own_cube(tmp_path):
    psi = PSI.copy()
    psi[9, 1, 2, 3] = np.nan
    with pytest.raises(InputError, match=r"cube 10 of 50.*\(1, 2, 3\)"):
        list(stored(tmp_path, psi, (7, 5, 5, 16)))
