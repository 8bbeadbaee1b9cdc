"""Input that could be read otherwise than it is meant is refused, or named in a warning."""

import numpy as np
import pytest

import eqpot
from eqpot import InputError
from eqpot.cli import main
from eqpot.config.case import read_case
from eqpot.config.loading import load_config
from eqpot.formulas.arithmetic import DOUBLE
from eqpot.notation.scope import Scope
from eqpot.stages.state import build_states, prepare_states
from eqpot.units import Units
from tests.generators import analyses
from tests.support import GAUSSIAN, UNIT_MASS, gaussian, write_gaussian

RADII = np.array([0.5, 1.0, 2.0])
SOLVED = {"kinematics": UNIT_MASS, "potential": "r^2/2", "state": {"n": 0}, "radii": RADII}


def formula(text):
    return Scope({"k": 3, "s": 2}, Units(), DOUBLE).function(text, "r")


@pytest.mark.parametrize(
    "text",
    [
        "(0.5 +- 0.1)*r^2",
        "(0.5+-0.1)*r^2",
        "(0.5+\u22120.1)*r^2",
        "r^2*(5e-1+-1e-1)",
        "r^(2+-0.1)",
        "exp(r - 2.5+-0.1)",
        "(s+-k)*r",
        "r^2/2 +- 0.1",
        "(0.5 ± 0.1)*r",
        "(0.5+/-0.1)*r",
        "0.5(1)*r^2",
        "r*0.5 (0.1)",
        "1.0(1)(2)",
        "1+-0.1+-0.2",
        "3/2+-0.01",
        "sqrt(2)+-0.01 MeV",
        "1 GeV +- 0.1 GeV",
        "1 +0.1 -0.2",
        "1 -0.2 +0.1",
        "1+0.1-0.2 GeV",
        "1 +0.1/-0.2",
        "1(+0.1)(-0.2)",
        "1^{+0.1}_{-0.2}",
        "(k +0.1 -0.2)*r",
    ],
)
def test_an_error_inside_a_formula_is_refused(text):
    with pytest.raises(InputError, match="make it a parameter"):
        formula(text)


@pytest.mark.parametrize(
    ("text", "at_2"),
    [
        ("0.2*r^2+-0.3", 0.5),
        ("r*1e-1+-0.3*r+-1", -1.4),
        ("r^-1+-1", -0.5),
        ("(r - 1)^2+-3", -2),
        ("max(r, 1)+-3", -1),
        ("1 + -0.1", 0.9),
        ("1 + 0.1 - 0.2", 0.9),
        ("938+940-2", 1876),
        ("r^2+1-0.5", 4.5),
        ("r +0.5 -0.25*r", 2),
        ("log10(100)*r", 4),
    ],
)
def test_arithmetic_stays_arithmetic(text, at_2):
    assert formula(text)(2.0) == pytest.approx(at_2)


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"potential": "(0.5+-0.1)*r^2"}, "potential"),
        ({"kernel": "(1+-0.1)*r*s*exp(-r - s)"}, "kernel"),
        ({"kinematics": UNIT_MASS | {"mu": "1+-0.1+-0.2"}}, "kinematics.mu"),
        ({"kinematics": {"kind": "custom", "T": "p2/(2+-0.1)"}}, "kinematics.T"),
        ({"parameters": {"a": "1 +0.1 -0.2"}}, "parameters.a"),
        ({"state": {"u": "r*exp(-r)", "energy": "3/2+-0.01"}}, "state.energy"),
        ({"state": {"phi": "exp(-(1+-0.1)*p^2)", "energy": 1}}, "state.phi"),
        ({"fit": {"potential": "k*r^(2+-0.1)", "start": {"k": 1}}}, "fit.potential"),
        ({"predict": {"tail": "(1+-0.1)/r"}}, "predict.tail"),
    ],
)
def test_the_key_with_the_error_is_named(change, key):
    with pytest.raises(InputError, match=f"^{key}: .*make it a parameter"):
        eqpot.run_case(GAUSSIAN | change)


# Both have V = 0.617 r^2, whose lowest level is at 1.5 sqrt(1.234) = 1.66628...
LEVEL = 1.5 * 1.234**0.5
LEVELS = {
    "solved": SOLVED | {"potential": "0.617*r^2"},
    "model": {"model": "oscillator", "parameters": {"mu": 1, "Lambda": "sqrt(1.234)"}, "radii": RADII},
}


@pytest.mark.parametrize("kind", LEVELS)
@pytest.mark.parametrize("energy", [1.6, 1.667, 2, 0, "1667 MeV", "1.6 +- 0.01"])
def test_a_level_with_another_energy_is_refused(kind, energy):
    with pytest.raises(InputError, match=r"state.energy: This level's energy is 1.66628\d* GeV"):
        eqpot.run_case(LEVELS[kind] | {"state": {"n": 0, "energy": energy}})


@pytest.mark.parametrize("kind", LEVELS)
@pytest.mark.parametrize(
    ("energy", "shift", "error"),
    [
        (1.67, 0, 0),
        ("1670 MeV", 0, 0),
        ("1.5*sqrt(1.234)", 0, 0),
        ("1.6 +- 0.05", 0, 0.05),
        ("unknown", -LEVEL, 0),
    ],
)
def test_an_energy_that_agrees_with_the_level_shifts_nothing(kind, energy, shift, error):
    table = eqpot.run_case(LEVELS[kind] | {"state": {"n": 0, "energy": energy}}).table
    np.testing.assert_allclose(table.V, 0.617 * RADII**2 + shift, atol=1e-7)
    np.testing.assert_allclose(table.V_err, error, atol=1e-6)


def test_a_stated_energy_does_not_hold_back_a_level_that_an_uncertain_number_moves():
    case = {"parameters": {"k": "0.5 +- 0.05"}, "potential": "k*r^2", "state": {"energy": 1.5}}
    np.testing.assert_allclose(eqpot.run_case(SOLVED | case).table.V_err, 0.05 * RADII**2, rtol=1e-4)


def test_invert_holds_a_level_to_its_own_energy_and_walls():
    T = eqpot.Nonrelativistic(1)
    level = eqpot.solve(T, lambda r: 0.617 * r**2)
    for energy, shift in (1.666, 0), (None, -LEVEL):
        np.testing.assert_allclose(
            eqpot.invert(level, energy, T, radii=RADII).V, 0.617 * RADII**2 + shift, atol=1e-7
        )
    with pytest.raises(InputError, match=r"energy is 1\.66628"):
        eqpot.invert(level, 1.6, T)
    with pytest.raises(InputError, match="walls"):
        eqpot.invert(level, level.energy, T, walls=(0.5, None))


ATOMIC = {"energy": "Ha", "length": "bohr"}


def hydrogen(mu, units=ATOMIC, **more):
    state = {"u": "r*exp(-r)", "energy": "-0.5 Ha"}
    return {"units": units, "kinematics": UNIT_MASS | {"mu": mu}, "state": state, "radii": RADII} | more


def with_fitted_mass(mu, **fit):
    r = np.linspace(0.1, 8, 40)
    state = {"data": np.c_[r, r * np.exp(-r)], "columns": {"r": 1, "u": 2}, "energy": -0.5}
    return hydrogen(mu, state=state, fit={"potential": "-1/r"} | fit)


@pytest.mark.parametrize(
    ("case", "key"),
    [
        *((hydrogen(1, ATOMIC | {"energy": unit}), "kinematics") for unit in ("Ha", "Ry", "cm-1", "K")),
        (hydrogen("1 +- 0.1"), "kinematics"),
        (hydrogen("m", parameters={"m": "2*a", "a": "0.5(1)"}), "kinematics"),
        (hydrogen("a*b/(a + b)", parameters={"a": "1 me", "b": 1836}), "kinematics"),
        (hydrogen(1, kinematics={"kind": "salpeter", "m1": "1 me", "m2": "1 + r"}), "kinematics"),
        (with_fitted_mass(None, start={"mu": 1}), "kinematics"),
        (with_fitted_mass("1 me", start={"mu": 1}), "fit.start"),
        (with_fitted_mass("m", start={"m": "1 me"}, priors={"m": "1 +- 0.1"}), "fit.priors"),
    ],
)
def test_an_ambiguous_mass_is_refused(case, key):
    with pytest.raises(InputError, match=f"^{key}.*me, amu or .*units.mass"):
        eqpot.run_case(case)


@pytest.mark.parametrize(
    "case",
    [
        hydrogen("1 me"),
        hydrogen(1, ATOMIC | {"mass": "me"}),
        hydrogen(18778.865, ATOMIC | {"mass": "Ha"}),
        hydrogen("A*m", parameters={"A": 2, "m": "0.5 +- 0.001 me"}),
        with_fitted_mass("m", start={"m": "1.1 me"}),
    ],
)
def test_a_mass_with_a_unit_is_taken(case):
    np.testing.assert_allclose(eqpot.run_case(case).table.V, -1 / RADII, rtol=1e-4)


def test_a_sweep_and_the_command_refuse_an_ambiguous_mass(tmp_path):
    (tmp_path / "config.yaml").write_text(
        "cases: {atom: {units: {energy: Ha}, kinematics: {kind: nonrelativistic, mu: m}, "
        "parameters: {m: 1 me}, sweep: {m: [1, 2]}, state: {u: r*exp(-r), energy: -0.5}}}"
    )
    with pytest.raises(InputError, match="me, amu or Ha"):
        load_config(tmp_path / "config.yaml")
    write_gaussian(tmp_path / "u")
    with pytest.raises(SystemExit, match="--mass-unit me"):
        main(["invert", str(tmp_path / "u"), "--energy", "1", "--mu", "1", "--units", "Ha", "bohr"])


X = np.linspace(0.05, 5, 100)
# For each kind: its columns, their names, and the keys that read them. With mu = hbarc^2, V is r^2/2.
TABLES = {
    "r": ([X, gaussian(X)], "r{} u", {}),
    "p": ([X, gaussian(X) / X], "p{} phi", {"columns": {"p": 1, "phi": 2}}),
    "r, w": ([X, gaussian(X), X**2 * gaussian(X) / 9], "r{} u w", {"columns": {"r": 1, "u": 2, "w": 3}}),
    "p, w": ([X, gaussian(X) / X, X * gaussian(X) / 9], "p{} phi w", {"columns": {"p": 1, "phi": 2, "w": 3}}),
    "V": ([X, X**2 / 2], "r{} V", {}),
}


def header_kinds(tmp_path, kind, header, **state):
    """The kinds of the warnings that reading the table gives, in GeV and fm."""
    columns, _, keys = TABLES[kind]
    np.savetxt(tmp_path / "table", np.transpose(columns), fmt="%.6e", header=header, encoding="utf-8")
    case = {"units": {"length": "fm"}, "kinematics": UNIT_MASS | {"mu": "hbarc^2"}}
    if kind == "V":
        case |= {"potential": {"file": "table"}, "state": {"n": 0}}
    else:
        case |= {"state": {"file": "table", "energy": 1.5} | keys | state}
    case = read_case(case, tmp_path)
    return [warning.kind for warning in build_states(case, prepare_states(case))[0].given.warnings]


@pytest.mark.parametrize("kind", TABLES)
def test_every_kind_of_table_has_its_header_and_title_checked(tmp_path, kind):
    names = TABLES[kind][1]
    right, wrong = ("GeV", "1/fm") if kind[0] == "p" else ("fm", "bohr")
    for header, warned in (
        (names.format(f"({wrong})"), True),
        (f"The first column is in {wrong}.\n{names.format('')}", True),
        (f"Another program takes {wrong}.\n{names.format(f' [{right}]')}", False),
    ):
        assert header_kinds(tmp_path, kind, header).count("unit_in_header") == warned, header


@pytest.mark.parametrize(
    ("kind", "header", "state", "expected"),
    [
        ("V", "r(fm) V(MeV)", {}, ["unit_in_header"]),
        ("r", "r(Å) u", {}, ["unit_in_header"]),
        ("r", "r(bohr) u", {"r_unit": "1 nm"}, ["unit_in_header"]),
        ("r", "r(bohr) u", {"r_unit": "0.5292 angstrom"}, []),
        ("r", "a = 0.002 nm\nr u", {"r_unit": "0.002 nm"}, []),
        ("r", "u in nm^-1/2, slope in MeV/nm\nr u", {}, []),
        ("p, w", "p phi w", {"columns": None, "p_unit": "1/fm"}, ["unread_wave"]),
    ],
)
def test_what_a_header_says(tmp_path, kind, header, state, expected):
    assert header_kinds(tmp_path, kind, header, **state) == expected


NORMS = {
    "sum of squares": np.linalg.norm,
    "origin": lambda cube: cube[0, 0, 0],
    "peak": lambda cube: np.abs(cube).max(),
}


@pytest.fixture(scope="module")
def correlator():
    """A case, and 12 noisy configurations at each of its times."""
    case, random = analyses.three_states(0.1), np.random.default_rng(0)
    sizes = random.normal(1, 0.1, (12, 1, 1, 1))
    means = {key: case["state"]["lattice"][key] for key in ("before", "data", "after")}
    return case, {key: sizes * R * random.normal(1, 1e-4, (12, *R.shape)) for key, R in means.items()}


def with_times(case, times):
    return case | {"state": {"lattice": case["state"]["lattice"] | times}}


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("each", [True, False])
@pytest.mark.parametrize("stored", [np.float32, lambda cubes: cubes.round(4)], ids=["single", "decimals"])
def test_times_that_were_each_normalised_are_refused(correlator, norm, each, stored):
    def normalised(cubes):
        size = NORMS[norm]
        return stored(
            [cube / size(cube) for cube in cubes] * np.ones(1) if each else cubes / size(cubes.mean(0))
        )

    case, times = correlator
    with pytest.raises(InputError, match=f"{norm} is the same at all three times.*one common factor"):
        eqpot.run_case(with_times(case, {key: normalised(cubes) for key, cubes in times.items()}))


@pytest.mark.parametrize("norm", NORMS)
def test_times_with_one_common_factor_are_taken(correlator, norm):
    case, times = correlator
    factor = 1 / NORMS[norm](times["data"].mean(axis=0))
    assert analyses.largest_miss(with_times(case, {key: factor * R for key, R in times.items()})) < 2e-3
