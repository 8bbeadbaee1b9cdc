"""Arrays in; and results that pickle, save, load, plot and show themselves."""

import pickle

import h5py
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import eqpot
from eqpot import InputError
from tests.generators import analyses
from tests.support import GAUSSIAN, ROOT, UNIT_MASS, gaussian
from tests.uncertainty.test_uncertain_numbers import PARABOLA, oscillator

R = np.linspace(0.1, 5, 50)
U = gaussian(R).round(8)
HULTHEN = {"kinematics": {"kind": "nonrelativistic", "mu": 0.5}, "predict": {"tail": 0}}


def of_state(**state):
    return eqpot.run_case({"kinematics": UNIT_MASS, "state": {"energy": 1.5, **state}})


@pytest.fixture(autouse=True)
def _no_window():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "state",
    [
        {"data": pd.DataFrame({"r": R, "u": U})},
        {"data": pd.DataFrame({"R": R, "U": U})},
        {"data": pd.DataFrame({"R (FM)": R, "U(R)": U})},
        {"data": pd.DataFrame({"RADIUS": R, "PSI": U}), "columns": {"r": "radius", "u": "psi"}},
        {"data": pd.Series(U, pd.Index(R, name="r"), name="u")},
        {"data": {"r": R, "u": U}},
        {"data": np.column_stack([R, U]), "columns": {"r": 1, "u": 2}},
        {"data": pd.DataFrame(np.column_stack([R, U])), "columns": {"r": 1, "u": 2}},
    ],
)
def test_data_stand_for_a_file(tmp_path, state):
    np.savetxt(tmp_path / "u.txt", np.column_stack([R, U]), header="r u")
    result = of_state(**state)
    np.testing.assert_allclose(result.table.V, of_state(file=tmp_path / "u.txt").table.V, rtol=1e-9)
    assert result.summary["tables"][0]["file"] == "the data"


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"data": "u.txt"}, "state.data: Must be an array"),
        ({"data": np.ma.masked_less(U, 0.1)}, "masked"),
        ({"data": {"r": R, "u": U + 0j}}, "complex"),
        ({"u": "r*exp(-r)", "energy": "2 meV"}, "Choose from"),
        ({"data": U, "file": "u.txt"}, "not both"),
        ({"data": pd.DataFrame({"x": R, "y": U})}, "the data.*no header names"),
        ({"data": pd.DataFrame({"R": R, "PSI": U})}, "no header names"),
    ],
)
def test_bad_data(state, words):
    with pytest.raises(InputError, match=words):
        of_state(**state)


@pytest.mark.parametrize("layout", ["groups", "last axis", "array type"])
def test_hdf5_layouts(tmp_path, layout):
    state = analyses.lattice_channel(0, 0, count=12)
    cubes = state["lattice"]["data"] * np.exp(0.4j)
    parts = np.stack([cubes.real, cubes.imag], axis=-1)
    with h5py.File(tmp_path / "psi.h5", "w") as file:
        if layout == "groups":
            for number, cube in enumerate(parts):
                file[f"cfg{number}/psi"], file[f"cfg{number}/other/psi"] = cube, 0 * cube
        elif layout == "last axis":
            file["psi"] = parts
        else:
            file.create_dataset("psi", cubes.shape, np.dtype((float, (2,))))[...] = parts
    stored = {
        "file": tmp_path / "psi.h5",
        "spacing": 0.12,
        "bin": 2,
        "dataset": "cfg*/psi" if layout == "groups" else None,
    }
    results = of_state(lattice=stored), of_state(lattice=state["lattice"] | {"bin": 2})
    np.testing.assert_allclose(*(own.table[["V", "V_err"]][:50] for own in results), rtol=1e-6)


def test_kelvin():
    assert of_state(u="r*exp(-r)", energy="11604.518 K").summary["energies"][0] == pytest.approx(1e-9)


def test_an_unknown_energy_is_a_note():
    result = eqpot.run_case(oscillator(energy="unknown", predict={"levels": [{"n": 1}]}))
    assert not result.summary["warnings"] and not result.prediction_warnings
    assert "V - E" in result.summary["notes"][0] and result.files["predictions.json"]["notes"]


def hulthen(r):
    return 3 * (np.exp(-r) - np.exp(-4 * r))


@pytest.mark.parametrize("kind", ["formula", "accuracy", "table", "noisy R", "momentum", "momentum table"])
def test_the_norm_and_the_anc_as_given(kind):
    """u -> 3 exp(-r), and the integral of u^2 is 9 (1/2 - 2/5 + 1/8)."""
    r, p = np.linspace(0.03, 9, 300), np.linspace(0, 40, 400)
    noise = np.random.default_rng(0).normal(0, 1e-3, len(r))
    phi = 3 * np.sqrt(2 / np.pi) * (1 / (1 + p**2) - 1 / (16 + p**2))
    state = {
        "formula": {"u": "3*(exp(-r) - exp(-4*r))"},
        "accuracy": {"u": "3*(exp(-r) - exp(-4*r))", "accuracy": 1e-4},
        "table": {"data": {"r": r, "u": hulthen(r).round(9)}},
        "noisy R": {"data": {"r": r, "R": (hulthen(r) + noise) / r, "error": 1e-3 / r}},
        "momentum": {"phi": "3*sqrt(2/pi)*(1/(1 + p^2) - 1/(16 + p^2))"},
        "momentum table": {"data": {"p": p, "phi": phi.round(7)}, "p_unit": "GeV"},
    }[kind]
    result = eqpot.run_case(HULTHEN | {"state": state | {"energy": -1}})
    found = result.predictions.set_index("quantity").value
    assert result.summary["norms"] == pytest.approx([2.025], rel=2e-3)
    assert (found["anc_as_given"], found["anc"]) == pytest.approx((3, 3 / np.sqrt(2.025)), rel=0.02)


def test_two_channels_have_one_norm():
    result = of_state(u="2*r*exp(-r^2/2)", w="r^3*exp(-r^2/2)")
    assert result.summary["norms"] == pytest.approx([np.sqrt(np.pi) * (1 + 15 / 16)])


@pytest.fixture(scope="module", params=["uncertain", "table", "lattice", "mesh", "walls"])
def result(request):
    charm = {"units": analyses.UNITS, "kinematics": analyses.CHARM}
    cases = {
        "uncertain": oscillator("0.5 +- 0.01", fit=PARABOLA, predict={"levels": [{"n": 1}]}),
        "table": charm | {"state": analyses.table_channel(0, 0)},
        "lattice": charm | {"state": analyses.lattice_channel(0, 0)},
        "mesh": GAUSSIAN | {"mesh": {"points": 20, "scale": 0.08}},
        "walls": {"kinematics": UNIT_MASS, "walls": [0.2, 2], "potential": "r", "state": {"n": 0}},
    }
    return eqpot.run_case(cases[request.param])


def test_results_come_back_whole(result, tmp_path):
    result.save(tmp_path)
    r = np.array([0.3, 0.7])
    for copy in pickle.loads(pickle.dumps(result)), eqpot.load(tmp_path):
        assert copy.summary == result.summary and set(result.files) <= set(copy.files)
        pd.testing.assert_frame_equal(copy.table, result.table)
        np.testing.assert_allclose(copy.potential.V_err, result.potential.V_err)
        np.testing.assert_allclose(copy.potential(r), result.potential(r))
        assert copy.potential.curve.walls == result.potential.curve.walls
        assert np.nanmax((copy.potential - result.potential).V_err) < 1e-12
        assert copy.potential.draws(3, seed=0)[1](r) == pytest.approx(result.potential.draws(3, seed=0)[1](r))


def test_results_draw_themselves(result):
    assert len(result.plot().axes) >= 2 and "data:image/png" in result._repr_html_()
    plt.figure()
    axes = result.potential.plot()
    assert any(np.isin(result.potential.V, line.get_ydata()).any() for line in axes.get_lines())
    assert "radii are trusted" in result.potential._repr_html_()


def test_a_bare_inversion_pickles():
    potential = eqpot.invert(lambda r: gaussian(r), 1.5, eqpot.Nonrelativistic(1))
    copy = pickle.loads(pickle.dumps(potential))
    assert eqpot.solve(eqpot.Nonrelativistic(1), copy, n=1).energy == pytest.approx(3.5)


def test_saving_leaves_nothing_of_an_earlier_result(tmp_path):
    eqpot.run_case(GAUSSIAN | {"predict": {}}).save(tmp_path)
    eqpot.run_case(GAUSSIAN).save(tmp_path)
    assert eqpot.load(tmp_path).predictions is None
    with pytest.raises(InputError, match="has no potential"):
        eqpot.load(tmp_path / "nothing")


def test_the_workflow_s_folders_load(small_run):
    table, airy = (eqpot.load(small_run / "results/cases" / name) for name in ("table", "airy"))
    assert table.potential(1.2) == pytest.approx(0.72, abs=1e-5) and table.residuals is not None
    assert airy.potential(2.0) == pytest.approx(0.8, rel=1e-5) and len(airy.scan) == 5


def test_the_norm_holds_no_lobes_past_the_table():
    r = np.linspace(0.15, 9, 60)
    u, exact = np.exp(-r / 2) - np.exp(-2 * r), 1 - 2 / 2.5 + 1 / 4
    for seed in range(12):
        data = {"r": r, "u": u + np.random.default_rng(seed).normal(0, 4e-4, len(r)), "error": 4e-4}
        summary = of_state(data=data, energy=-0.125, n=0).summary
        assert (
            summary["norms"] == pytest.approx([exact], rel=5e-3) and "wrong_n" not in summary["warning_kinds"]
        )


def test_the_version_is_the_project_s():
    assert f'version = "{eqpot.__version__}"' in (ROOT / "pyproject.toml").read_text()
