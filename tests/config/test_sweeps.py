"""A sweep turns a case into a family of ordinary ones."""

import json

import numpy as np
import pytest

from eqpot import InputError, run_case
from eqpot.config.loading import load_config
from eqpot.results.files import write_files
from eqpot.results.sweep_table import sweep_table
from eqpot.stages.whole import run_stages

FAMILY = {
    "parameters": {"m": 1, "k": 1},
    "kinematics": {"kind": "nonrelativistic", "mu": "m"},
    "potential": "k*r^2/2",
    "state": {"n": 0},
}


def load(tmp_path, sweep, case=FAMILY, others=None, **top):
    cases = {"well": case | {"sweep": sweep}, **(others or {})}
    (tmp_path / "config.yaml").write_text(json.dumps({"cases": cases, **top}, indent=1))
    return load_config(tmp_path / "config.yaml")


def test_the_table_has_every_combination(tmp_path):
    config = load(tmp_path, {"m": [1, 4], "k": {"from": 1, "to": 9, "count": 2}})
    for name, case in list(config.cases.items())[:-1]:  # the last stands for a point that failed
        write_files(tmp_path / name, run_stages(case)[1])
    table = sweep_table(config.sweeps["well"].points, tmp_path)
    assert list(table)[:3] == ["m", "k", "energy"]
    assert (table["m"], table["k"]) == ([1, 1, 4, 4], [1, 9, 1, 9])
    assert table["energy"] == [pytest.approx(1.5), pytest.approx(4.5), pytest.approx(0.75), None]


def test_more_values_leave_the_other_points_as_they_were(tmp_path):
    before = load(tmp_path, {"m": {"from": 0.2, "to": 1.4, "count": 7}}).cases
    after = load(tmp_path, {"m": [0.1, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4]}).cases
    assert set(after) - set(before) == {"well.m_0.1"}
    assert all(json.dumps(case.written) == json.dumps(after[name].written) for name, case in before.items())


def test_a_range_keeps_its_unit_inside_a_mass(tmp_path):
    case = FAMILY | {"units": {"energy": "MeV", "length": "fm", "mass": "amu"}}
    config = load(tmp_path, {"m": {"from": "1 GeV", "to": "2 GeV", "count": 2}}, case)
    np.testing.assert_allclose([case.system.kinematics.mu for case in config.cases.values()], [1000, 2000])


def test_a_figure_may_name_the_whole_sweep(tmp_path):
    figures = {"all": {"kind": "potential", "cases": ["well"]}}
    figure = load(tmp_path, {"m": [1, 2]}, figures=figures).figures["all"]
    assert (figure.cases, figure.labels) == (["well.m_1", "well.m_2"], ["m = 1", "m = 2"])


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ({"M": [1]}, "Did you mean 'm'"),
        ({"m": [1, 1.0]}, "comes twice"),
        ({"m": [1, -1]}, r"kinematics.mu: Must be positive.*at m = -1"),
        ({"m": {"from": 1, "to": 2, "count": 100}, "k": {"from": 1, "to": 2, "count": 100}}, "limit is 500"),
        ({"m": {"from": 1, "to": 2, "count": 10**9}}, "to 500"),
        ({"m": []}, "at least 1"),
    ],
)
def test_refusal(tmp_path, sweep, words):
    with pytest.raises(InputError, match=r"config.yaml, line \d+: .*" + words):
        load(tmp_path, sweep)


def test_a_point_may_not_take_another_case_s_name(tmp_path):
    with pytest.raises(InputError, match="another case's name"):
        load(tmp_path, {"m": [1]}, others={"well.m_1": FAMILY})


def test_run_case_says_who_runs_a_sweep():
    with pytest.raises(InputError, match="run by the workflow"):
        run_case(FAMILY | {"sweep": {"m": [1, 2]}})
