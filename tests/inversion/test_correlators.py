"""The time-dependent lattice method."""

import numpy as np
import pytest

import eqpot
from eqpot import InputError
from tests.generators import analyses, real_files


def changed(lattice=(), state=(), **case):
    whole = analyses.three_states(0.1)
    whole["state"]["lattice"] |= dict(lattice)
    return whole | {"state": whole["state"] | dict(state)} | case


def test_the_error_is_that_of_the_time_step():
    coarse, fine = (analyses.largest_miss(analyses.three_states(step)) for step in (0.4, 0.2))
    # A central difference errs by E^3 dt^2 / 6, and the third state has about 0.15 GeV.
    assert fine < 1e-3 and 2.5 < coarse / fine < 6


def test_a_single_time_or_equal_masses_would_not_do():
    right = analyses.largest_miss(analyses.three_states(0.05))
    mu = np.prod(analyses.MASSES) / np.sum(analyses.MASSES)
    equal = analyses.three_states(0.05) | {"kinematics": {"kind": "nonrelativistic", "mu": mu}}
    assert analyses.largest_miss(equal) > 5 * right
    single = eqpot.run_case(changed({"before": None, "after": None, "time_step": None}, {"energy": 0})).table
    assert np.ptp((single.V - analyses.baryon_potential(single.r))[1:]) > 100 * right


def test_phase_scale_and_rest_masses_change_nothing():
    plain, lattice = eqpot.run_case(changed()), changed()["state"]["lattice"]
    turned = {key: -3e-20 * np.exp(0.7j) * lattice[key] for key in ("data", "before", "after")}
    other = eqpot.run_case(changed(turned, kinematics=changed()["kinematics"] | {"rest_mass": "included"}))
    np.testing.assert_allclose(other.table.V, plain.table.V, atol=1e-10)
    assert plain.summary["quantity"] == "V" and plain.table.trusted.all()


def test_a_correlator_that_keeps_its_masses_is_not_trusted():
    lattice, decay = changed()["state"]["lattice"], np.exp(-sum(analyses.MASSES) * 0.1 / 0.1973)
    summary = eqpot.run_case(
        changed({"before": lattice["before"] / decay, "after": lattice["after"] * decay})
    ).summary
    assert summary["trusted_fraction"] == 0 and any("Divide it" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"state": {"energy": 1}}, "state.energy.*needs none"),
        ({"lattice": {"after": None}}, "needs both"),
        ({"lattice": {"before": None, "after": None}, "state": {"energy": 1}}, "needs both"),
        ({"lattice": {"after": np.ones((8, 8, 8))}}, "same samples at all three times"),
        ({"lattice": dict.fromkeys(["data", "before", "after"], np.ones((8, 8, 8)))}, "same values"),
        ({"kinematics": {"kind": "salpeter", "m1": 1, "m2": 1}}, "nonrelativistic"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(InputError, match=words):
        eqpot.run_case(changed(**change))


@pytest.mark.skipif(real_files.FOLDER is None, reason="EQPOT_REAL_FILES is not set; see docs/benchmarks.md")
def test_hal_qcd_s_own_numbers():
    miss, missed, phase = analyses.hal_qcd()
    assert miss < 1e-4 and missed == 0 and 13 < phase < 19
