"""The keys by which users say what they have: `l` in formulas, `times`, and the forms of `grid`."""

import numpy as np
import pandas as pd
import pytest

from eqpot import InputError, run_case
from eqpot.cli import main
from tests.support import UNIT_MASS, gaussian

GEOMETRIC = 0.002 * 1.05 ** np.arange(200)


@pytest.mark.parametrize("through", [{"potential": "r^2/2 + l/4"}, {"parameters": {"ls": "l/4"}}])
def test_l_in_a_potential_is_each_state_s_own(through):
    case = {"kinematics": UNIT_MASS, "potential": "r^2/2 + ls", "state": [{"l": 0}, {"l": 2}]} | through
    assert run_case(case).summary["energies"] == pytest.approx([1.5, 3.5 + 2 / 4])


def test_l_in_a_state():
    state = {"R": "r^l*exp(-r^2/2)", "energy": "l + 3/2", "l": 3}
    table = run_case({"kinematics": UNIT_MASS, "state": state}).table
    np.testing.assert_allclose(table.V, table.r**2 / 2, atol=1e-8)


def test_a_parameter_called_l_keeps_its_meaning():
    case = {"kinematics": UNIT_MASS, "parameters": {"l": 2}, "potential": "r^2/(2*l^4)", "state": {"l": 1}}
    assert run_case(case).summary["energies"] == pytest.approx([2.5 / 4])


def test_the_kinematics_cannot_depend_on_l():
    with pytest.raises(InputError, match="'l' is unknown"):
        run_case({"kinematics": UNIT_MASS | {"mu": "1 + l"}, "potential": "r", "state": {"l": 1}})


@pytest.mark.parametrize("r_unit", [1, 0.25])
def test_times(tmp_path, r_unit):
    r = np.arange(101) / 20
    np.savetxt(tmp_path / "R", np.column_stack([r / r_unit, np.exp(-(r**2) / 2) / (1 + r)]), fmt="%.10e")
    state = {"file": "R", "columns": {"r": 1, "R": 2}, "times": "r^l*(1 + r)", "l": 2, "energy": 3.5}
    result = run_case({"kinematics": UNIT_MASS, "state": state | {"r_unit": r_unit}}, tmp_path)
    table = result.table.query("0.2 < r < 4")
    np.testing.assert_allclose(table.V, table.r**2 / 2, atol=1e-4)
    assert table.trusted.all() and not result.summary["warnings"]


@pytest.fixture
def blocks(tmp_path):
    """Lines 2 to 51 hold r, and 53 to 102 hydrogen's ground state."""
    with (tmp_path / "blocks").open("w") as file:
        for name, values in ("radii", GEOMETRIC), ("wave", GEOMETRIC * np.exp(-GEOMETRIC)):
            np.savetxt(file, values.reshape(-1, 4), fmt="%.11e", header=name, comments="")
    return tmp_path


def hydrogen(grid, **case):
    state = {"file": "blocks", "lines": [53, 102], "grid": grid | {"holds": "u"}, "energy": -0.5}
    return {"kinematics": UNIT_MASS, "state": state, "radii": [0.5, 2, 5], **case}


@pytest.mark.parametrize("grid", [{"r": "0.002*1.05^i"}, {"lines": [2, 51]}])
def test_grid(blocks, grid):
    np.testing.assert_allclose(run_case(hydrogen(grid), blocks).table.V, [-2, -0.5, -0.2], atol=1e-6)


@pytest.mark.parametrize("grid", ["r=0.002*max(1,1.05)^i,holds=u", "lines=2-51,holds=u"])
def test_grid_on_the_command_line(blocks, monkeypatch, grid):
    monkeypatch.chdir(blocks)
    main(["invert", "blocks", "--energy", "-0.5", "--mu", "1", "--lines", "53", "102", "--grid", grid])
    table = pd.read_csv("blocks_eqpot/potential.csv").query("0.1 < r < 8")
    np.testing.assert_allclose(table.V, -1 / table.r, atol=1e-5)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (hydrogen({"lines": [2, 50]}), "196 radii, but the state's own lines hold 200"),
        (hydrogen({"lines": [2, 60]}), "apart from these"),
        (hydrogen({"r": "log(i)"}), "no radius for i = 0"),
        (hydrogen({"r": 0.1}), "one radius twice"),
        (hydrogen({"r": "i", "step": 1}), "Give `start` and `step`, or"),
        (hydrogen({"r": "0.1*i"}, parameters={"i": 3}), "Rename the parameter"),
    ],
)
def test_a_faulty_grid(blocks, case, words):
    with pytest.raises(InputError, match=words):
        run_case(case, blocks)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"walls": [2, 1]}, "walls: The first radius must be below"),
        ({"walls": [1, None], "kinematics": {"kind": "salpeter", "m1": 1, "m2": 1}}, "nonrelativistic"),
        ({"state": {"file": "u", "energy": 1.5, "accuracy": 1}}, "write 1 % as 0.01"),
        ({"state": {"file": "u", "energy": 1.5, "times": "1/(r - 1)"}}, "times: .* at r = 1"),
        ({"fit": {"potential": "a*r", "start": {"a": 1}, "window": [2, 1]}}, "fit.window: The first"),
    ],
)
def test_refusal(tmp_path, change, words):
    r = np.arange(1, 41) / 8
    np.savetxt(tmp_path / "u", np.column_stack([r, gaussian(r)]), header="r u")
    with pytest.raises(InputError, match=words):
        run_case({"kinematics": UNIT_MASS, "state": {"file": "u", "energy": 1.5}} | change, tmp_path)
