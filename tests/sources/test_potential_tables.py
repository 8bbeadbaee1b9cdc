"""A case's `potential` as a table."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq

import eqpot
from eqpot.config.case import read_case
from tests.generators.predictions import HYDROGEN, UNIT_MASS


def solved(folder, n=0, **keys):
    case = {"kinematics": UNIT_MASS, "potential": {"file": "V.csv"}, "state": {"n": n}}
    return eqpot.run_case(case | keys, folder)


def test_one_case_s_result_is_another_s_potential(tmp_path):
    radii = {"from": 0.001, "to": 60, "count": 300, "spacing": "log"}
    table = eqpot.run_case(HYDROGEN | {"radii": radii}).table
    # Untrusted rows may hold anything, or nothing.
    table.loc[[100, 101], ["V", "trusted"]] = [[1e3, False], [np.nan, False]]
    table.to_csv(tmp_path / "V.csv", index=False)
    result = solved(tmp_path, n=1, predict={"levels": [{"n": 0}, {"n": 7}]})
    assert result.summary["energies"] == pytest.approx([-0.125], rel=1e-8)
    references = result.predictions.query("quantity == 'energy'").reference.to_numpy()
    assert references[0] == pytest.approx(-0.5, rel=1e-8) and np.isnan(references[1])


def test_a_result_is_read_as_its_summary_describes_it(tmp_path):
    r = np.linspace(0, 8, 81)  # in fm. With mu = 470 MeV, this V has hbar omega = 80 MeV.
    V = 470 * (80 * r / 197.3269804) ** 2 / 2
    np.savetxt(tmp_path / "potential.csv", np.c_[r, V], header="r V")
    summary = {"quantity": "V", "units": {"energy": "MeV", "length": "fm"}}
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    in_GeV = {"potential": {"file": "potential.csv"}, "kinematics": UNIT_MASS | {"mu": 0.47}}
    assert solved(tmp_path, **in_GeV).summary["energies"] == pytest.approx([0.12], rel=1e-6)
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"quantity": "V - E"}))
    with pytest.raises(eqpot.InputError, match="holds V - E"):
        solved(tmp_path, **in_GeV)


def test_a_level_must_keep_within_the_table(tmp_path):
    r = np.linspace(0, 3.2, 33)
    np.savetxt(tmp_path / "V.csv", np.c_[r, r**2 / 2], header="r V")
    result = solved(tmp_path)
    assert result.summary["energies"] == pytest.approx([1.5], rel=1e-6)
    assert "outside_table" in result.summary["warning_kinds"]
    assert (result.table.V_exact.isna() == (result.table.r > 3.2)).all()
    with pytest.raises(eqpot.InputError, match=r"% of this level lies outside r = 0 to 3\.2 GeV\^-1"):
        solved(tmp_path, n=2)


def test_a_level_may_reach_past_a_table_that_has_died_out(tmp_path):
    # -s (s + 1) / (2 cosh(r)^2) has an S level at -(s - 1)^2 / 2, and at s = 1.1 much of it is past r = 6.
    r = np.linspace(0.05, 6, 120)
    np.savetxt(tmp_path / "V.csv", np.c_[r, -1.155 / np.cosh(r) ** 2], header="r V")
    result = solved(tmp_path)
    assert result.summary["energies"] == pytest.approx([-0.005], rel=1e-3)
    assert "outside_table" not in result.summary["warning_kinds"]
    np.savetxt(tmp_path / "V.csv", np.c_[r, -1.155 / np.cosh(r) ** 2][:50], header="r V")
    with pytest.raises(eqpot.InputError, match="% of this level lies outside"):
        solved(tmp_path)


def test_two_rows_at_one_radius_state_a_step(tmp_path):
    r = np.r_[np.linspace(0, 2, 11), np.linspace(2, 9, 15)]
    np.savetxt(tmp_path / "V.csv", np.c_[np.where(np.arange(26) < 11, -3, 0), r][::-1])
    result = solved(tmp_path, potential={"file": "V.csv", "columns": {"r": 2, "V": 1}})
    inside = brentq(lambda q: q / np.tan(2 * q) + np.sqrt(6 - q**2), 0.8, 1.5)
    assert result.summary["energies"] == pytest.approx([inside**2 / 2 - 3], rel=1e-8)


def test_the_file_is_read_only_when_it_is_needed(tmp_path):
    case = read_case({"kinematics": UNIT_MASS, "potential": {"file": "V.csv"}, "state": {}}, tmp_path)
    assert case.inputs == [tmp_path / "V.csv"]
    with pytest.raises(eqpot.InputError, match=r"V\.csv"):
        solved(tmp_path)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["1.000,1.000,False"] * 20, "0 usable radii"),
        (["1.000,1.000,True", "2.000000,x,True"], "line 4: r or V is no finite number"),
        (["1.000,1.000,True", "2.000,2.000,perhaps"], "line 4: 'perhaps' under `trusted`"),
    ],
)
def test_bad_tables(tmp_path, rows, message):
    (tmp_path / "V.csv").write_text("\n".join(["# trusted rows follow", "r,V,TRUSTED", *rows]))
    with pytest.raises(eqpot.InputError, match=message):
        solved(tmp_path)
