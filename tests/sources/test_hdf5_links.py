"""A pattern finds every configuration in an HDF5 file, or names the one that it cannot read."""

import h5py
import numpy as np
import pytest

from eqpot import InputError
from eqpot.sources.readers.cubes import Cubes

PSI = np.random.default_rng(0).normal(size=(12, 8, 8, 8))


@pytest.fixture
def linked(tmp_path):
    """cfg0 to cfg11, stored in six ways."""
    with h5py.File(tmp_path / "psi.h5", "w") as file, h5py.File(tmp_path / "other.h5", "w") as other:
        for k, cube in enumerate(PSI):
            file[f"a_store/{k}/psi"] = other[f"{k}/psi"] = cube
            name, entry = [
                (f"cfg{k}/psi", cube),
                (f"cfg{k}", file[f"a_store/{k}"]),
                (f"cfg{k}", h5py.SoftLink(f"/a_store/{k}")),
                (f"cfg{k}/psi", h5py.SoftLink(f"/a_store/{k}/psi")),
                (f"cfg{k}", h5py.ExternalLink("other.h5", f"/{k}")),
                (f"cfg{k}/psi", h5py.ExternalLink("other.h5", f"/{k}/psi")),
            ][k % 6]
            file[name] = entry
        file["cfg0/circle"], file["unrelated"] = file["/"], h5py.SoftLink("/nowhere")
    return tmp_path / "psi.h5"


@pytest.mark.parametrize("pattern", ["cfg*/psi", "/cfg[0-9]*/p*"])
def test_a_pattern_follows_every_kind_of_link(linked, pattern):
    np.testing.assert_array_equal(list(Cubes([linked], pattern, None)), PSI)


def test_the_only_cube_is_found_behind_a_link(linked, tmp_path):
    with h5py.File(tmp_path / "one.h5", "w") as file:
        file["psi"], file["alias"] = h5py.ExternalLink("other.h5", "/3/psi"), h5py.SoftLink("/psi")
        file["circle"] = file["/"]
    np.testing.assert_array_equal(list(Cubes([tmp_path / "one.h5"], None, None)), PSI[3:4])


@pytest.mark.parametrize("name", ["cfg12", "cfg12/psi"])
@pytest.mark.parametrize(
    "link", [h5py.SoftLink("/nowhere"), h5py.SoftLink("/cfg12/psi"), h5py.ExternalLink("gone.h5", "/psi")]
)
def test_a_dangling_link_is_named(linked, name, link):
    with h5py.File(linked, "a") as file:
        file[name] = link
    with pytest.raises(InputError, match=f"psi.h5: '/{name}' is damaged, or is a link that leads nowhere"):
        list(Cubes([linked], "cfg*/psi", None))


@pytest.mark.parametrize("pattern", ["cfg*/psi", None])
@pytest.mark.parametrize("structure", [b"SNOD", b"TREE", b"HEAP"])
def test_a_damaged_group_is_named(tmp_path, structure, pattern):
    with h5py.File(path := tmp_path / "psi.h5", "w", libver="earliest") as file:
        for k in range(3):
            file[f"cfg{k}/psi"] = PSI[k]
    path.write_bytes(b"XXXX".join(path.read_bytes().rsplit(structure, 1)))
    with pytest.raises(InputError, match=r"'/cfg2' is damaged"):
        list(Cubes([path], pattern, None))
