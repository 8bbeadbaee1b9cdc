"""A column that holds a density, and errors that follow a plus-minus sign. The state is that of V = r^2/2."""

import numpy as np
import pytest

import eqpot
from eqpot.sources.readers.table_file import read_columns
from tests.support import UNIT_MASS

R = np.linspace(0.05, 4, 80)


def inverted(**columns):
    return eqpot.run_case({"kinematics": UNIT_MASS, "state": {"data": {"r": R, **columns}, "energy": 1.5}})


@pytest.mark.parametrize("name", ["rho", "density"])
def test_a_precise_density(name):
    table = inverted(**{name: [float(f"{7 * np.exp(-(r**2)):.7e}") for r in R]}).table
    assert table.trusted.all() and (abs(table.V - table.r**2 / 2) < np.minimum(5 * table.V_err, 1e-2)).all()


def test_its_errors_are_carried_over():
    wave = np.exp(-(R**2) / 2) * (1 + 0.003 * np.random.default_rng(0).standard_normal(len(R)))
    direct, squared = inverted(R=wave, error=0.003 * wave), inverted(rho=wave**2, error=0.006 * wave**2)
    np.testing.assert_allclose(
        squared.table[["V", "V_err"]], direct.table[["V", "V_err"]], rtol=1e-3, atol=1e-4
    )
    assert squared.summary["norms"] == pytest.approx(direct.summary["norms"])


def test_a_tail_that_noise_makes_negative_is_left_out():
    density = np.exp(-(R**2)) + 0.002 * np.random.default_rng(0).standard_normal(len(R))
    table = inverted(rho=density, error=np.full(len(R), 0.002)).table.query("trusted")
    assert len(table) > 30 and (abs(table.V - table.r**2 / 2) < 3 * table.V_err).all()


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_density_with_a_node_is_refused(noise):
    density = ((1.5 - R**2) * np.exp(-(R**2) / 2)) ** 2 + noise * np.random.default_rng(0).standard_normal(
        len(R)
    )
    with pytest.raises(eqpot.InputError, match="has a node"):
        inverted(rho=density, **({"error": np.full(len(R), noise)} if noise else {}))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("r u", "{r} {u} ± {e}"),
        ("r u error", "{r} {u} +- {e}"),
        ("# r u ± du", "{r} {u}±{e}"),
        ("r,u", "{r},{u} +/- {e}"),
        ("r,u ± error", "{r},{u}+-{e}"),
        ("r\tu", "{r}\t({u} ± {e})e0"),
        ("r u", "{r} {u} ±{e}"),
    ],
)
def test_a_value_with_plus_minus(tmp_path, header, row):
    lines = [row.format(r=r / 4, u=f"{r / 7 - 1:.3f}", e=0.002) for r in range(1, 13)]
    (tmp_path / "table").write_text("\n".join([header, *lines]), encoding="utf-8")
    columns = read_columns(tmp_path / "table", None, None).columns
    np.testing.assert_allclose(columns["u"], np.arange(1, 13) / 7 - 1, atol=5e-4)
    assert (columns["error"] == 0.002).all()
