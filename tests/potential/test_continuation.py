"""What a state leaves open about V: far out, at the origin and at a step. All tables are synthetic."""

import numpy as np
import pytest
from scipy.optimize import brentq

import eqpot
from eqpot.inversion.invert import node_count
from eqpot.uncertainty.trust import Finding
from tests.generators.predictions import UNIT_MASS
from tests.predictions.test_predictions import MASS, row

FROM_AFAR = ["anc", "phase_shift", "scattering_length", "effective_range"]


def from_table(folder, r, u, energy, noise=0.0, l=0, **case):
    if noise:
        error = np.full(len(r), noise * np.abs(u).max())
        u = u + error * np.random.default_rng(1).standard_normal(len(r))
        np.savetxt(folder / "u.txt", np.c_[r, u, error], header="r u error")
    else:
        np.savetxt(folder / "u.txt", np.c_[r, u], header="r u", fmt="%.6g")
    state = {"file": "u.txt", "energy": energy, "l": l}
    return eqpot.run_case({"kinematics": UNIT_MASS, "state": state} | case, folder)


@pytest.mark.parametrize(
    ("u", "energy"),
    [(lambda r: r * np.exp(-r), -0.5), (lambda r: np.exp(-0.9 * r) - np.exp(-1.1 * r), -0.405)],
)
def test_a_noisy_force_that_may_be_coulomb_s_needs_a_tail(tmp_path, u, energy):
    r = 0.15 * np.arange(1, 61)
    result = from_table(tmp_path, r, u(r), energy, 0.003, predict={"phase_shifts": {"energies": [0.005, 1]}})
    table = result.predictions
    assert (table.trusted == ~table.quantity.isin(FROM_AFAR)).all()
    assert any("`tail" in warning for warning in result.prediction_warnings)


def test_a_weak_wide_part_that_is_cut_off_is_in_the_errors(tmp_path):
    r = 0.125 * np.arange(1, 81)
    level = eqpot.solve(MASS, lambda r: -2.4 * np.exp(-(r**2)) - 0.1 * np.exp(-(r**2) / 16))
    predict = {"phase_shifts": {"l": [0, 1], "energies": [0.012, 0.24, 1.8]}, "tail": 0}
    potential = "-2.4*exp(-r^2) - 0.1*exp(-r^2/16)"
    result = from_table(tmp_path, r, level.u(r), level.energy, 0.01, potential=potential, predict=predict)
    trusted = result.predictions.query("trusted and quantity in @FROM_AFAR")
    assert len(trusted) >= 4 and (abs(trusted.value - trusted.reference) < 3 * trusted.error).all()


def test_the_effective_range_is_doubted_while_the_last_rows_show_a_force(tmp_path):
    r, u = 0.05 * np.arange(1, 71), lambda r: np.tanh(r) / np.cosh(r)  # of V = -3 / cosh(r)^2
    predict = {"phase_shifts": {"energies": [1]}, "tail": 0}
    result = from_table(tmp_path, r, u(r), -0.5, predict=predict)
    assert row(result.predictions, "phase_shift").trusted
    assert not row(result.predictions, "effective_range").trusted
    assert any("V still differs from its tail" in warning for warning in result.prediction_warnings)


def test_a_power_law_tail_goes_on():
    # At zero energy, V = -g / (2 (1 + r^2)^2) has u = sqrt(1 + r^2) sin(s arctan r), with s^2 = 1 + g.
    s = np.sqrt(11)
    case = {"kinematics": UNIT_MASS, "potential": "-5/(1 + r^2)^2", "state": {}}
    table = eqpot.run_case(case | {"predict": {"phase_shifts": {"l": [0, 1], "energies": [1]}}}).predictions
    length = row(table, "scattering_length")
    assert length.trusted and abs(length.value - s / np.tan(s * np.pi / 2)) < 2 * length.error < 0.02
    for quantity, l in ("effective_range", 0), ("scattering_length", 1), ("effective_range", 1):
        assert np.isnan(row(table, quantity, l=l).value)


def test_draws_of_an_exact_law_keep_to_it():
    for draw in eqpot.invert(lambda r: r * np.exp(-r), -0.5, MASS).draws(6, seed=1):
        assert draw(1e3) == pytest.approx(-1e-3, abs=1e-6)
        assert eqpot.solve(MASS, draw, l=1).energy == pytest.approx(-0.125, rel=1e-8)


def test_a_level_is_called_unbound_only_if_that_is_sure(tmp_path):
    # -s (s + 1) / (2 cosh(r)^2) has S levels at -(s - 1)^2 / 2, -(s - 3)^2 / 2, ..., as s passes 1, 3, ...
    r, predict = 0.1 * np.arange(1, 41), {"levels": [{"n": 1}, {"n": 3}], "tail": 0}
    noisy = from_table(tmp_path, r, np.sinh(r) / np.cosh(r) ** 2.9, -(1.9**2) / 2, 0.01, predict=predict)
    close, far = (next(w for w in noisy.prediction_warnings if f"n = {n}" in w) for n in (1, 3))
    assert "may or may not be bound" in close and "does not bind" in far
    predict = {"levels": [{"n": 2}]}
    state = {"u": "sinh(r)/cosh(r)^3", "energy": -2}
    exact = eqpot.run_case({"kinematics": UNIT_MASS, "state": state, "predict": predict})
    assert any("does not bind" in warning for warning in exact.prediction_warnings)


def test_a_faint_lobe_is_a_node_only_where_v_is_trusted():
    def u(r):
        return r * (4 - r) * np.exp(-r)  # its outer lobe has 3 % of the peak

    r = np.linspace(0.1, 12, 120)
    data = u(r) + 1e-3 * np.random.default_rng(1).standard_normal(120)
    potential = eqpot.invert_table(r, data, -0.5, MASS, error=1e-3, accuracy=0)
    assert node_count(potential) == 1
    doubt = Finding("doubt", "Not past r = 3.", radii=((3, np.inf),))
    assert node_count(potential.warned(doubt)) == 0


@pytest.mark.parametrize("radius", [2.02, 2.06, 2.1])
def test_the_energy_places_a_step_between_two_rows(tmp_path, radius):
    depth, r = 0.42, 0.125 * np.arange(1, 81)
    k = brentq(lambda k: k / np.tan(k * radius) + np.sqrt(2 * depth - k**2), 0.7, 0.9165)
    kappa = np.sqrt(2 * depth - k**2)
    u = np.where(r < radius, np.sin(k * r), np.sin(k * radius) * np.exp(-kappa * (r - radius)))
    predict = {"phase_shifts": {"l": [1], "energies": [0.1]}, "tail": 0}
    result = from_table(tmp_path, r, u, -(kappa**2) / 2, predict=predict)
    assert min(abs(step - radius) for step in result.potential.steps) < 0.002
    assert row(result.predictions, "energy", 0).value == pytest.approx(-(kappa**2) / 2, rel=0.02)
    x = np.sqrt(2 * depth) * radius
    volume = row(result.predictions, "scattering_length", l=1)
    expected = radius**3 / 3 * (1 - 3 / x**2 + 3 / (x * np.tan(x)))
    assert volume.trusted and abs(volume.value - expected) < min(volume.error, 0.01 * abs(expected))


@pytest.mark.parametrize("spacing", [0.15, 0.3])
def test_a_lattice_does_not_resolve_a_coulomb_origin(tmp_path, spacing):
    x = np.fft.fftfreq(32, 1 / 32)
    np.save(tmp_path / "psi.npy", np.exp(-spacing * np.sqrt(x[:, None, None] ** 2 + x[:, None] ** 2 + x**2)))
    state = {"lattice": {"file": "psi.npy", "spacing": spacing}, "energy": -0.5}
    case = {"kinematics": UNIT_MASS, "state": state, "predict": {"tail": "-1/r"}}
    size = row(eqpot.run_case(case, tmp_path).predictions, "R0_squared", 0)
    assert not size.trusted or abs(size.value - 4) < 2.5 * size.error
