"""Central and tensor potentials from u and w, for states from a finite-difference solver."""

from functools import cache

import numpy as np
import pytest

from eqpot import InputError, run_case
from examples.deuteron.make_data import coupled_state, s12
from tests.generators import real_files
from tests.support import UNIT_MASS


def central(r):
    return r**2 / 2 - 2 * np.exp(-(r**2))


def tensor(r):
    return -0.8 * r**2 * np.exp(-(r**2) / 2)


@cache
def coupled(J, n=0):
    return coupled_state(central, tensor, 1 / 2, J, n, step=0.02, points=350)


def from_table(tmp_path, J, columns, names="r u w", n=0, **state):
    np.savetxt(tmp_path / "uw", np.column_stack(columns), fmt="%.9e")
    numbered = {name: k for k, name in enumerate(names.split(), 1)}
    state = {"file": "uw", "columns": numbered, "energy": coupled(J, n)[3], "l": J - 1, **state}
    return run_case({"kinematics": UNIT_MASS, "state": state}, tmp_path)


def pulls(table):
    return np.abs([(table.V - central(table.r)) / table.V_err, (table.V_T - tensor(table.r)) / table.V_T_err])


@pytest.mark.parametrize(("J", "n", "factor"), [(1, 0, 1), (2, 0, -1e5), (3, 0, 1), (1, 1, 1)])
def test_precise_tables(tmp_path, J, n, factor):
    r, u, w, _ = coupled(J, n)
    result = from_table(tmp_path, J, [r, factor * u, factor * w], n=n)
    table = result.table.query("0.2 < r < 3")
    assert list(table)[-3:] == ["w", "V_T", "V_T_err"] and table.trusted.mean() > 0.9
    table = table[table.trusted]
    assert np.median(np.abs([table.V - central(table.r), table.V_T - tensor(table.r)])) < 1e-5
    assert np.mean(pulls(table) < 5) > 0.98
    assert np.trapezoid(result.table.u**2 + result.table.w**2, result.table.r) == pytest.approx(1, abs=1e-3)
    assert set(result.residuals.state) == {1, 2} and not result.summary["warnings"]


@pytest.mark.parametrize("n", [0, 1])
def test_noisy_tables(tmp_path, n):
    r, u, w = (column[2:250:4] for column in coupled(1, n)[:3])
    errors, inside = 0.003 * np.abs([u, w]).max(axis=1, keepdims=True) * np.ones(len(r)), []
    for seed in range(3):
        waves = [u, w] + errors * np.random.default_rng(seed).standard_normal(errors.shape)
        table = from_table(tmp_path, 1, [r, *waves, *errors], "r u w error w_error", n).table.query("trusted")
        assert len(table) > 20
        inside += list(pulls(table).ravel())
    assert np.mean(np.array(inside) < 2) > 0.85 and max(inside) < 5


@pytest.mark.parametrize("l", [0, 1, 4])
def test_formulas_and_the_radius_at_which_the_equations_agree(l):
    # Both are oscillator states, so V_u = r^2/2 and V_w = r^2/2 - 2.
    matrix = s12(l + 1)
    eigenvector = np.linalg.eigh(matrix)[1][:, 1]
    r = np.append(np.linspace(0.2, 3, 15), 2 * np.sqrt(eigenvector[1] / eigenvector[0]))
    state = {"u": "-4*r^(l + 1)*exp(-r^2/2)", "w": "-r^(l + 3)*exp(-r^2/2)", "energy": l + 1.5, "l": l}
    table = run_case({"kinematics": UNIT_MASS, "state": state, "radii": r}).table
    assert list(table.trusted) == [True] * 15 + [False] and (table.w > 0).all()
    for row in table[:15].itertuples():
        waves = np.array([4, row.r**2])
        wanted = np.linalg.solve(
            np.column_stack([waves, matrix @ waves]), waves * (row.r**2 / 2 - np.r_[0, 2])
        )
        assert abs(row.V - wanted[0]) <= row.V_err < 1e-7 and abs(row.V_T - wanted[1]) <= row.V_T_err


@pytest.mark.parametrize("digits", [5, 9])
def test_a_singular_tensor_force_is_no_wrong_l(tmp_path, digits):
    # V_T ~ 1/r makes w start as r^2. Here V_u = -1/r and V_w = -2/r - 2/r^2.
    r = np.arange(1, 151) / 15
    waves = np.array([r * np.exp(-r), 0.03 * r**2 * np.exp(-r)])
    np.savetxt(tmp_path / "uw", np.column_stack([r, *waves]), fmt=["%.12e", *[f"%.{digits - 1}e"] * 2])
    state = {"file": "uw", "columns": {"r": 1, "u": 2, "w": 3}, "energy": -0.5}
    result = run_case({"kinematics": UNIT_MASS, "state": state}, tmp_path)
    matrices = np.stack([waves, s12(1) @ waves]).T
    wanted = np.linalg.solve(matrices, (waves * [-1 / r, -2 / r - 2 / r**2]).T[..., None])[..., 0]
    table = result.table
    assert table.trusted.mean() > 0.9 and not result.summary["warnings"]
    assert (np.abs(table[["V", "V_T"]] - wanted).to_numpy() < 5 * table[["V_err", "V_T_err"]].to_numpy())[
        table.trusted
    ].all()


def test_a_column_called_w_is_not_passed_over_in_silence(tmp_path):
    np.savetxt(tmp_path / "uw", np.column_stack(coupled(1)[:3]), fmt="%.8e", header="r u w")
    state = {"file": "uw", "energy": coupled(1)[3]}
    assert (
        "unread_wave"
        in run_case({"kinematics": UNIT_MASS, "state": state}, tmp_path).summary["warning_kinds"]
    )


PAIR = {"u": "r*exp(-r)", "w": "r^3*exp(-r)", "energy": -0.5}


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ({"state": [PAIR, PAIR]}, "cannot join a list"),
        ({"state": PAIR | {"w": "0*r"}}, "state.w: .*zero"),
        ({"state": PAIR | {"accuracy": 0.01}}, "takes no `accuracy`"),
        ({"state": {"w": "r", "energy": 1}}, "'u' is missing"),
        ({"state": PAIR, "mesh": {"points": 30, "scale": 1}}, "Remove `mesh`"),
        ({"state": PAIR, "fit": {"potential": "a*r", "start": {"a": 1}}}, "no tensor force"),
        ({"state": PAIR, "predict": {"levels": [{"n": 1}]}}, "predict"),
    ],
)
def test_refusal(case, words):
    with pytest.raises(InputError, match=words):
        run_case({"kinematics": UNIT_MASS} | case)


@pytest.mark.skipif(real_files.FOLDER is None, reason="EQPOT_REAL_FILES is not set; see docs/benchmarks.md")
def test_argonne_v18():
    from benchmarks.channels import av18_errors

    trusted, central_error, tensor_error = av18_errors()
    assert trusted > 0.95 and central_error < 0.01 and tensor_error < 0.005
