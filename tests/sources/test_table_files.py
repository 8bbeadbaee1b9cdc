"""Each way of writing a table gives the clean file's numbers, or a message with its line."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eqpot import InputError
from eqpot.sources.readers.cells import to_number
from eqpot.sources.readers.matrix_file import read_matrix
from eqpot.sources.readers.table_file import read_columns, read_run
from tests.support import gaussian

R = np.arange(1, 41) / 8
ROWS = [f"{r:.4f} {-u:.7E}" for r, u in zip(R, gaussian(R), strict=True)]
CLEAN = "\n".join(ROWS) + "\n"
VALUES = np.array([row.split() for row in ROWS], dtype=float)
BY_NUMBER = {"r": 1, "u": 2}


def read(tmp_path, content, columns=BY_NUMBER, lines=None):
    path = tmp_path / "table.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    table = read_columns(path, columns, lines)
    return np.column_stack([table.columns["r"], table.columns["u"]])


FORMS = {
    "title and comments": "The 1S state, run 7\n# r u\n" + CLEAN.replace("\n", "  ! ok\n\n", 3) + "# end\n",
    "numeric header": "40 0.125 1.5\n" + CLEAN,
    "numeric header as wide as the rows": "40 0.125\n" + CLEAN,
    "a named number and a rule": "**** ****\nE= -2.2\n" + CLEAN,
    "commas": CLEAN.replace(" ", ","),
    "tabs": CLEAN.replace(" ", "\t"),
    "semicolons and decimal commas": CLEAN.replace(" ", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(" ", "\t").replace(".", ","),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": ("# r (Å) ± 0.1, µ = 1\n" + CLEAN).encode("cp1252"),
    "a title in Japanese": ("波動関数\n" + CLEAN).encode(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "Fortran D": CLEAN.replace("E", "D"),
    "no leading zero": re.sub(r"(?m)^0\.", ".", CLEAN),
    "three-digit exponents": CLEAN.replace("E-", "-0"),
    "full-width forms": CLEAN.translate({code: code + 0xFEE0 for code in b"0123456789.-+E"}),
    "touching columns": CLEAN.replace(" -", "-"),
}


@pytest.mark.parametrize("form", FORMS)
def test_same_as_the_clean_file(tmp_path, form):
    np.testing.assert_array_equal(read(tmp_path, FORMS[form]), VALUES)


def test_header_names(tmp_path):
    np.testing.assert_array_equal(read(tmp_path, "# r (fm)  u\n" + CLEAN, None), VALUES)
    np.testing.assert_array_equal(read(tmp_path, "x 3P\n" + CLEAN, {"r": "x", "u": "3P"}), VALUES)


def test_one_block_of_several(tmp_path):
    np.testing.assert_array_equal(read(tmp_path, CLEAN + "\n" + CLEAN, lines=[42, 81]), VALUES)


def test_npy(tmp_path):
    np.save(tmp_path / "table.npy", VALUES)
    np.testing.assert_array_equal(read(tmp_path, (tmp_path / "table.npy").read_bytes()), VALUES)


def test_values_that_run_on_across_lines(tmp_path):
    (tmp_path / "run").write_text("title\n1.0 2.0 3.0\n4.0-5.0 6.0\n7.0\n")
    assert list(read_run(tmp_path / "run", "u", None).columns["u"]) == [1, 2, 3, 4, -5, 6, 7]


@pytest.mark.parametrize("row", [0, 1, 20, 39])
@pytest.mark.parametrize("cell", ["nan", "*******", "1.0x", "inf", ""])
def test_a_broken_row_is_never_dropped(tmp_path, row, cell):
    rows = [*ROWS[:row], f"{R[row]:.4f} {cell}", *ROWS[row + 1 :]]
    with pytest.raises(InputError, match=rf"table.txt, line {row + 1}: .*`lines"):
        read(tmp_path, "\n".join(rows))


@pytest.mark.parametrize("row", [0, 20, 39])
@pytest.mark.parametrize(
    "broken", ["NaN,{u}", ",{u}", "#DIV/0!,{u}", "#N/A,#N/A", "about {r},{u}", "nan,nan"]
)
def test_a_broken_radius_is_no_title_or_comment(tmp_path, row, broken):
    rows = [line.replace(" ", ",") for line in ROWS]
    rows[row] = broken.format(r=R[row], u=VALUES[row, 1])
    with pytest.raises(InputError, match=rf"table.txt, line {row + 2}: "):
        read(tmp_path, "r,u\n" + "\n".join(rows))


def test_a_broken_first_radius_is_no_title_where_u_bends(tmp_path):
    rows = [f"{r},{np.exp(-4 * r):.3e}" for r in range(1, 13)]
    with pytest.raises(InputError, match="line 2: it looks like data"):
        read(tmp_path, "r,u\nabout " + "\n".join(rows))


@pytest.mark.parametrize("first", ["nan 2 3", "x1 2 3 4 5"])
def test_a_broken_first_sample_is_no_title(tmp_path, first):
    (tmp_path / "samples").write_text(first + "\n1 2 3" * 12)
    with pytest.raises(InputError, match="line 1: "):
        read_matrix(tmp_path / "samples")


@pytest.mark.parametrize(
    ("content", "columns", "words"),
    [
        (CLEAN + "\n" + CLEAN, BY_NUMBER, r"line 42: r starts again.*lines: \[1, 40\]"),
        (CLEAN, None, "`columns: {r: 1, u: 2}`"),
        (CLEAN, {"r": 1, "u": 3}, "no column 3"),
        ("", BY_NUMBER, "no line holds"),
        (b"\x89PNG\0\0\1", BY_NUMBER, "not a text file"),
        ("1 1\n" * 1_002_000, BY_NUMBER, "the limit is 1,000,000"),
    ],
    ids=["blocks", "no header", "column", "empty", "binary", "too long"],
)
def test_ambiguity_names_the_key_that_settles_it(tmp_path, content, columns, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content, columns)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from("eEdD"))
def test_printed_numbers_are_read_exactly(value, letter):
    assert to_number(f"{value:.17e}".replace("e", letter)) == value


LABELLED = {
    "plain": lambda values, path: np.savetxt(path, values),
    "pandas": lambda values, path: pd.DataFrame(values).to_csv(path),
    "pandas, no index": lambda values, path: pd.DataFrame(values).to_csv(path, index=False),
    "pandas, no header": lambda values, path: pd.DataFrame(values).to_csv(path, header=False),
    "pandas, tabs": lambda values, path: pd.DataFrame(values).to_csv(path, sep="\t"),
    "pandas, spaces": lambda values, path: pd.DataFrame(values).to_csv(path, sep=" "),
    "names": lambda values, path: pd.DataFrame(values).add_prefix("u").to_csv(path),
}


@pytest.mark.parametrize("shape", [(12, 8), (8, 8), (12, 1)], ids=["samples", "covariance", "energies"])
@pytest.mark.parametrize("form", LABELLED)
def test_labels_that_are_numbers_are_no_data(tmp_path, form, shape):
    values = np.random.default_rng(0).normal(size=shape)
    LABELLED[form](values, tmp_path / "matrix")
    np.testing.assert_array_equal(read_matrix(tmp_path / "matrix"), values)


@pytest.mark.parametrize("first", ["12", "12 8"])
def test_a_line_that_counts_a_matrix_s_rows_is_named(tmp_path, first):
    np.savetxt(tmp_path / "matrix", np.random.default_rng(0).normal(size=(12, 8)), header=first, comments="")
    with pytest.raises(InputError, match=r"line 1: .* start it with #"):
        read_matrix(tmp_path / "matrix")


def test_radii_as_labels_are_no_data(tmp_path):
    values = np.random.default_rng(0).normal(size=(40, 40))
    pd.DataFrame(values, index=R, columns=R).to_csv(tmp_path / "matrix")
    np.testing.assert_array_equal(read_matrix(tmp_path / "matrix", R), values)


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"}", b" "), (b"(40,", b"((40"), (b"<f8", b"<?9"), (b"'descr'", b"[1, 2 ]"), (b"40", b"99")],
)
def test_a_broken_npy_header(tmp_path, old, new):
    np.save(tmp_path / "table.npy", VALUES)
    with pytest.raises(InputError, match=r"table\.txt: .*damaged"):
        read(tmp_path, (tmp_path / "table.npy").read_bytes().replace(old, new, 1))
