"""Places where a library's default is not what eqpot needs."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eqpot
from eqpot.notation.yaml_file import parse_yaml
from tests.support import GAUSSIAN, ROOT, UNIT_MASS, gaussian


def test_load_gives_back_every_bit(tmp_path):
    result = eqpot.run_case(GAUSSIAN)
    result.save(tmp_path)
    pd.testing.assert_frame_equal(eqpot.load(tmp_path).table, result.table, check_exact=True)


@pytest.mark.parametrize("version", ["1.0", "1.3", "1.10", "2.0"])
def test_an_unknown_version_of_yaml(version):
    with pytest.raises(eqpot.InputError, match=r"a.yaml, line 2: .*Remove this line"):
        parse_yaml(f"# a comment\n%YAML {version}\n---\na: 1\n", Path("a.yaml"))


@pytest.mark.parametrize("version", ["1.1", "1.2"])
def test_a_known_version_of_yaml(version):
    assert parse_yaml(f"%YAML {version}\n---\na: 1\n", Path("a.yaml")).data == {"a": 1}


@pytest.mark.parametrize("form", ["file", "named columns", "numbered columns", "list", "invert_table"])
def test_single_precision_gains_no_digits_beside_double(tmp_path, form):
    def V_err(r, u):
        if form == "invert_table":
            return eqpot.invert_table(r, u, 1.5, eqpot.Nonrelativistic(1)).V_err
        np.save(tmp_path / "u.npy", np.rec.fromarrays([r, u], names="r,u"))
        state = {
            "file": {"file": tmp_path / "u.npy"},
            "named columns": {"data": pd.DataFrame({"r": r, "u": u})},
            "numbered columns": {"data": pd.DataFrame({0: r, 1: u})},
            "list": {"data": [r, u]},
        }[form] | {"energy": 1.5, "columns": {"r": 1, "u": 2}}
        return eqpot.run_case({"kinematics": UNIT_MASS, "state": state}).table.V_err

    r = np.arange(1, 41) / 10
    u = gaussian(r).round(5)
    np.testing.assert_array_equal(V_err(r, u.astype(np.float32)), V_err(r, u))


def test_every_imported_library_is_declared():
    def normalised(requirement):
        return re.sub(r"[_.]", "-", re.match(r"[\w.-]+", requirement)[0]).lower()

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared, providers = set(map(normalised, project["dependencies"])), packages_distributions()
    imported = set()
    for path in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                imported.add((getattr(node, "module", None) or node.names[0].name).split(".")[0])
    libraries = imported - sys.stdlib_module_names - {"eqpot"}
    assert {name for name in libraries if not declared & set(map(normalised, providers[name]))} == set()
