"""The manual's snippets run, and it agrees with the code."""

import ast
import inspect
import json
import re
import shlex

import numpy as np
import pytest

import eqpot
from benchmarks import SUITES
from eqpot.cli import main
from eqpot.formulas.arithmetic import ALIASES, FUNCTIONS
from eqpot.inversion.exact.state import ExactState
from eqpot.notation.keys import Keys, Number
from eqpot.sources import kinds, source
from examples.tutorial import make_data
from tests.manual import PAGES, snippets, text
from tests.support import ROOT, UNIT_MASS


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page, "python")])
def test_python_snippets_run(folder, page):
    names = {}
    for snippet in snippets(page, "python"):
        exec(snippet, names)


def test_every_public_name_is_in_the_manual():
    assert all(name in text("python") for name in eqpot.__all__)


def test_the_signatures_are_the_code_s():
    for name, shown in re.findall(r"`(invert|invert_table|solve|energy_levels)\((.*?)\)`", text("python")):
        parameters = inspect.signature(getattr(eqpot, name)).parameters.values()
        by_keyword = [own.name for own in parameters if own.kind is own.KEYWORD_ONLY]
        assert shown.partition("*, ")[2].split(", ") == by_keyword


def test_every_kind_of_warning_is_in_the_manual():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "src").rglob("*.py"))
    kinds = set(re.findall(r'(?:Finding|\.warn)\(\s*"(\w+)"', source))
    assert len(kinds) > 40 and {kind for kind in kinds if f"`{kind}`" not in text("errors")} == set()


def test_every_benchmark_has_written_its_table():
    for suite in SUITES:
        assert re.search(rf"<!-- {suite} -->\n(\|.*\n){{3,}}<!-- /{suite} -->", text("benchmarks")), suite


def test_the_tutorial_recovers_the_well_that_made_its_file(folder, capsys):
    printed = []
    for snippet in snippets("tutorial", "sh"):
        main(shlex.split(snippet.replace("\\\n", ""))[1:])
        printed.append(capsys.readouterr().out)
    assert "reject this form" in printed[1] and "for 57 degrees of freedom" in printed[2]
    fit = json.loads((folder / "woods_saxon/summary.json").read_text())["fit"]
    for name, truth in {"V0": make_data.DEPTH, "R": make_data.RADIUS, "a": make_data.SURFACE}.items():
        assert fit[name]["value"] == pytest.approx(truth, abs=2 * fit[name]["error"])


def test_a_new_kind_of_state_is_one_class_and_one_line(monkeypatch):
    names = {"Array": np.ndarray, "np": np, "Number": Number, "ExactState": ExactState}
    names |= vars(source) | {"__name__": __name__}
    exec(snippets("architecture", "py")[0], names)
    monkeypatch.setattr(kinds, "KINDS", (names["GaussianSource"], *kinds.KINDS))
    state = {"gaussians": [[0.5, 1]], "energy": 2.5, "l": 1}
    table = eqpot.run_case({"kinematics": UNIT_MASS, "state": state}).table
    np.testing.assert_allclose(table.V, table.r**2 / 2, atol=1e-9)


def groups(base):
    return [group for child in base.__subclasses__() for group in (child, *groups(child))]


def test_every_key_and_function_is_in_the_manual():
    keys = {key for model in groups(Keys) if model.__module__.startswith("eqpot") for key in model.fields()}
    quoted = set(re.findall(r"\w+", " ".join(re.findall("`([^`\n]+)`", "\n".join(map(text, PAGES))))))
    assert (keys | set(FUNCTIONS)) - set(ALIASES) - quoted == set()


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text(page)):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        headings = (
            re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
        )
        assert anchor in [re.sub(r"[^\w -]", "", own).lower().replace(" ", "-") for own in headings], anchor


def test_imports_point_the_way_that_the_architecture_says():
    rows = re.findall(r"^\| (`.*?) \|", text("architecture").partition("\n## ")[0], re.MULTILINE)
    rank = {part: k for k, row in enumerate(rows) for part in re.findall(r"\w+", row)}
    package = ROOT / "src/eqpot"
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("eqpot."):
                draws_itself = path.match("potential/potential.py") and node.col_offset > 0
                assert draws_itself or rank[node.module.split(".")[1]] <= rank[own], (
                    f"{path} imports {node.module}"
                )
