"""Each kind of data takes each kind of noise and each screen; what does not compose is refused."""

import numpy as np
import pytest

import eqpot
from tests.generators.predictions import UNIT_MASS
from tests.predictions.test_predictions import MASS

X = np.linspace(0.1, 4, 40)
GAUSSIAN = np.exp(-(X**2) / 2)
RADII = np.linspace(0.6, 2, 8)
IN_P = {"p": 1, "phi": 2}


def run(folder, state, **case):
    return eqpot.run_case({"kinematics": UNIT_MASS, "state": state, "radii": RADII} | case, folder)


def table(folder, waves, columns, noise, size=1e-3):
    """The oscillator's waves with correlated noise, which is stated as a covariance or as samples."""
    values, count = np.concatenate(waves), 100
    steps = np.arange(len(values))
    covariance = size**2 * 0.5 ** np.abs(steps - steps[:, None])
    each = np.random.default_rng(0).multivariate_normal(values, count * covariance, count)
    np.savetxt(folder / "table.txt", np.column_stack([X, *np.split(each.mean(axis=0), len(waves))]))
    np.savetxt(
        folder / "noise.txt", covariance if noise == "covariance" else (each.sum(0) - each) / (count - 1)
    )
    stated = {"file": "noise.txt"} | ({"kind": "jackknife"} if noise == "samples" else {})
    return {"file": "table.txt", "columns": columns, "energy": 1.5, noise: stated}


def assert_oscillator(result, widest=0.5):
    rows = result.table.query("trusted")
    assert len(rows) >= 4 and (abs(rows.V - rows.r**2 / 2) < 4 * rows.V_err).all()
    assert rows.V_err.median() < widest


@pytest.mark.parametrize("noise", ["covariance", "samples"])
def test_a_momentum_table_takes_correlations_and_a_fit(tmp_path, noise):
    fit = {"potential": "a*r^2 + c", "start": {"a": 0.4, "c": 0.1}}
    result = run(tmp_path, table(tmp_path, [GAUSSIAN], IN_P, noise), fit=fit)
    assert_oscillator(result)
    slope = result.summary["fit"]["a"]
    assert abs(slope["value"] - 0.5) < 4 * slope["error"] < 0.02


@pytest.mark.parametrize("end", [0.9, 1.2, 1.5])
def test_a_fit_to_a_momentum_table_that_is_cut_off_adds_no_nodes(tmp_path, end):
    """Its transform rings. The state is u = tanh(r) sech(r), which -3 sech(r)^2 binds with E = -1/2."""
    p = np.linspace(0, end, 41)[1:]
    phi = 1 / np.cosh(np.pi * p / 2)
    np.savetxt(tmp_path / "table.txt", np.c_[p, phi, np.full(40, 0.003)])
    state = {"file": "table.txt", "columns": IN_P | {"error": 3}, "energy": -0.5}
    fit = {"potential": "-D/cosh(r/b)^2", "start": {"D": 2.5, "b": 1.1}}
    found = run(tmp_path, state, fit=fit).summary["fit"]
    assert [found[name]["value"] for name in "Db"] == pytest.approx([3, 1], rel=0.01)


def test_a_momentum_table_takes_an_accuracy(tmp_path):
    np.savetxt(tmp_path / "table.txt", np.c_[X, GAUSSIAN * (1 + 0.003 * np.sin(3 * X))])
    assert_oscillator(run(tmp_path, {"file": "table.txt", "columns": IN_P, "energy": 1.5, "accuracy": 0.003}))


def assert_like_formulas(result):
    """The same two waves as formulas in r, which are differentiated and not fitted."""
    formulas = {"u": "r*exp(-r^2/2)", "w": "0.1*r^3*exp(-r^2/2)", "energy": 1.5}
    exact, rows = run(".", formulas).table, result.table
    assert rows.trusted.sum() >= 3
    for name in "V", "V_T":
        assert (abs(rows[name] - exact[name]) < 4 * rows[f"{name}_err"] + 1e-8)[rows.trusted].all()


@pytest.mark.parametrize("noise", ["covariance", "samples"])
@pytest.mark.parametrize("columns", [{"r": 1, "u": 2, "w": 3}, IN_P | {"w": 3}], ids=["r", "p"])
def test_two_channels_take_correlations_in_either_space(tmp_path, columns, noise):
    factor = X if "r" in columns else 1
    waves = [factor * GAUSSIAN, 0.1 * factor * X**2 * GAUSSIAN]
    assert_like_formulas(run(tmp_path, table(tmp_path, waves, columns, noise, size=1e-4)))


def test_two_channels_as_formulas_in_momentum_space():
    assert_like_formulas(run(".", {"phi": "exp(-p^2/2)", "w": "0.1*p^2*exp(-p^2/2)", "energy": 1.5}))


def lattice(folder, name, psi, energy):
    x = 0.4 * np.fft.fftfreq(32, 1 / 32)
    np.save(folder / name, psi(x[:, None, None] ** 2 + x[:, None] ** 2 + x**2))
    return {"lattice": {"file": name, "spacing": 0.4, "laplacian": "spectral"}, "energy": energy}


def test_lattices_of_one_shape_form_a_list(tmp_path):
    ground = lattice(tmp_path, "1s.npy", lambda r2: np.exp(-r2 / 2), 1.5)
    excited = lattice(tmp_path, "2s.npy", lambda r2: (1.5 - r2) * np.exp(-r2 / 2), 3.5)
    rows = eqpot.run_case({"kinematics": UNIT_MASS, "state": [ground, excited]}, tmp_path).table
    rows = rows.query("0 < r < 3")
    assert rows.trusted.mean() > 0.9 and {"V_1", "V_2"} <= set(rows)
    np.testing.assert_allclose(rows.V[rows.trusted], rows.r[rows.trusted] ** 2 / 2, atol=1e-3)


def test_a_lost_sign_is_named_in_r_and_on_a_lattice(tmp_path):
    r = np.linspace(0.04, 4.5, 110)
    np.savetxt(tmp_path / "table.txt", np.c_[r, abs(r * (1.5 - r**2)) * np.exp(-(r**2) / 2)], "%.6f")
    cube = lattice(tmp_path, "psi.npy", lambda r2: abs(1.5 - r2) * np.exp(-r2 / 2), 3.5)
    for state in {"file": "table.txt", "columns": {"r": 1, "u": 2}, "energy": 3.5}, cube:
        result = eqpot.run_case({"kinematics": UNIT_MASS, "state": state}, tmp_path)
        assert "lost_sign" in result.summary["warning_kinds"]


def test_a_dirac_orbital_s_power_is_named():
    r, gamma = np.geomspace(1e-5, 1, 300), np.sqrt(1 - (14 / 137.036) ** 2)
    potential = eqpot.invert_table(r, r**gamma * np.exp(-14 * r), -98.257, MASS)
    assert "singular_origin" in [warning.kind for warning in potential.warnings]


def test_what_would_be_ignored_is_refused(tmp_path):
    cube = lattice(tmp_path, "psi.npy", lambda r2: np.exp(-r2 / 2), 1.5)
    with pytest.raises(eqpot.InputError, match="walls"):
        eqpot.run_case({"kinematics": UNIT_MASS, "state": cube, "walls": [1, 3]}, tmp_path)
    with pytest.raises(eqpot.InputError, match="node"):
        run(tmp_path, {"u": "r*exp(-r)", "energy": -0.5, "n": 2})
    with pytest.raises(eqpot.InputError, match="samples"):
        eqpot.invert_table(X, X * GAUSSIAN, 1.5, MASS, samples=np.ones((30, len(X))))
