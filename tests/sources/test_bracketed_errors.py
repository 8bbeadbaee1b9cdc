"""An error in brackets is a column after its value, and is never dropped unannounced."""

import numpy as np
import pytest

import eqpot
from eqpot import InputError
from eqpot.sources.readers.header import P_AND_PHI
from eqpot.sources.readers.table_file import read_columns

BY_NUMBER = {"r": 1, "u": 2}


def read(tmp_path, cells, columns=BY_NUMBER, header="", delimiter=" "):
    """`cells` follow r in each of 12 rows; a list gives each row its own."""
    rows = [cells] * 12 if isinstance(cells, str) else cells
    lines = [f"{r}{delimiter}{row}" for r, row in enumerate(rows, 1)]
    (tmp_path / "table.txt").write_text("\n".join([header, *lines]))
    return read_columns(tmp_path / "table.txt", columns, None)


def first_values(table):
    return {role: column[0] for role, column in table.columns.items()}


@pytest.mark.parametrize("delimiter", [" ", "\t", ",", ";", " | "])
@pytest.mark.parametrize(
    ("cell", "u", "error"),
    [
        ("0.0995(12)", 0.0995, 0.0012),
        ("-.0995(120)", -0.0995, 0.012),
        ("9.95(12)E-2", 0.0995, 0.0012),
        ("9.95D-2(12)", 0.0995, 0.0012),
        ("9.95(0.12)e-2", 0.0995, 0.0012),
        ("12.3(1.2)", 12.3, 1.2),
        ("1230(45)", 1230, 45),
        ("1230 (45)", 1230, 45),
        ("0.0995 (0.0012)", 0.0995, 0.0012),
        ("9.95E-2 ( 0.0012 )", 0.0995, 0.0012),
        ("70 (2.0000E-03)", 70, 0.002),
    ],
)
def test_notations(tmp_path, cell, u, error, delimiter):
    table = read(tmp_path, cell, {**BY_NUMBER, "error": 3}, delimiter=delimiter)
    assert first_values(table) == {"r": 1, "u": u, "error": error}


@pytest.mark.parametrize("delimiter", [" ", "\t", ";"])
@pytest.mark.parametrize("cell", ["0,0995(12)", "0,0995 (0,0012)"])
def test_decimal_commas(tmp_path, cell, delimiter):
    assert first_values(read(tmp_path, cell, delimiter=delimiter)) == {"r": 1, "u": 0.0995, "error": 0.0012}


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", BY_NUMBER),
        ("r u", None),
        ("# r (fm) u", None),
        ("r u (error)", None),
        ("r u error", None),
        ("E = -2.2246(3) MeV\nr u", None),
        ("p phi", P_AND_PHI),
        ("x psi", {"r": "x", "u": "psi"}),
    ],
)
def test_the_bracket_is_the_error_without_being_named(tmp_path, header, columns):
    assert first_values(read(tmp_path, "0.5(1)", columns, header)) == {"r": 1, "u": 0.5, "error": 0.1}


@pytest.mark.parametrize("columns", [{"r": 1, "u": 2, "w": 4}, {"r": "r", "u": "u", "w": "w"}])
def test_each_channel_has_its_own_error(tmp_path, columns):
    table = read(tmp_path, "0.5(1) 0.25(3)", columns, "r u w")
    assert first_values(table) == {"r": 1, "u": 0.5, "error": 0.1, "w": 0.25, "w_error": 0.03}


def test_another_error_column_wins_with_a_note(tmp_path):
    table = read(tmp_path, "0.5(1) 0.2", {**BY_NUMBER, "error": 4})
    assert table.columns["error"][0] == 0.2
    assert table.notes == ["The errors in brackets in column 3 were not used."]


def test_a_bracket_is_never_taken_for_a_value(tmp_path):
    with pytest.raises(InputError, match="column 3 is an error in brackets"):
        read(tmp_path, "0.5(1) 0.25(3)", {"r": 1, "u": 2, "w": 3})


@pytest.mark.parametrize("cell", ["0.0995 (12)", "0.0995(12)(5)", "0.0995 (0.1) (0.2)", "9.95E-2(0.12)"])
def test_an_error_with_no_single_meaning_is_refused(tmp_path, cell):
    with pytest.raises(InputError, match=r"table.txt, line 2: .*0.0995\(12\)"):
        read(tmp_path, cell)


@pytest.mark.parametrize("row", [0, 5, 11])
@pytest.mark.parametrize("odd", ["0.5 0.25", "0.5 0.25(3)", "0.5(1 0.25", "0.5(x) 0.25"])
def test_a_row_whose_brackets_differ_is_refused(tmp_path, row, odd):
    rows = ["0.5(1) 0.25"] * 12
    rows[row] = odd
    with pytest.raises(InputError, match=rf"line {row + 2}\b"):
        read(tmp_path, rows)


def test_a_case_uses_the_errors(tmp_path):
    r = np.arange(1, 61) / 15
    u = r * np.exp(-(r**2) / 2) + 2e-6 * np.random.default_rng(0).normal(size=r.size)
    tables = []
    for name, error in {"brackets": "(20)", "column": " 0.000002"}.items():
        rows = [f"{x:.10f} {y:.7f}{error}" for x, y in zip(r, u, strict=True)]
        (tmp_path / name).write_text("\n".join(["r u" if name == "brackets" else "r u error", *rows]))
        state = {"file": tmp_path / name, "energy": 1.5}
        tables.append(
            eqpot.run_case({"kinematics": {"kind": "nonrelativistic", "mu": 1}, "state": state}).table
        )
    np.testing.assert_array_equal(tables[0][["V", "V_err"]], tables[1][["V", "V_err"]])
