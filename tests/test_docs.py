"""The manual's snippets run, and it agrees with the code."""

import ast
import re
import shlex

import pytest

import eqpot
from eqpot.arithmetic import ALIASES, FUNCTIONS
from eqpot.cli import main
from eqpot.config.loading import load_config
from eqpot.notation.keys import Keys
from tests.support import ROOT

PAGES = {page.stem: page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def snippets(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "snippet", [pytest.param(snippet, id=page) for page in PAGES for snippet in snippets(page, "yaml")]
)
def test_configs(folder, snippet):
    (folder / "config.yaml").write_text(snippet, encoding="utf-8")
    for case in load_config(folder / "config.yaml").cases.values():
        result = eqpot.run_case(case.written)
        assert (result.summary["automatic"] or result.summary)["trusted_fraction"] > 0.9
        assert "mesh" in case.written or not result.summary["warnings"]


def test_python():
    names = {}
    for snippet in snippets("python", "python"):
        exec(snippet, names)
    assert all(name in text("python") for name in eqpot.__all__)


def test_the_command_for_one_table(folder):
    main(shlex.split(snippets("tables", "sh")[0].replace("\\\n", ""))[1:])
    assert (folder / "cornell_eqpot/potential.pdf").exists()


def groups(base):
    return [group for child in base.__subclasses__() for group in (child, *groups(child))]


def test_every_key_and_function_is_in_the_manual():
    keys = {key for model in groups(Keys) for key in model.fields()}
    quoted = set(re.findall(r"\w+", " ".join(re.findall("`([^`\n]+)`", "\n".join(map(text, PAGES))))))
    assert (keys | set(FUNCTIONS)) - set(ALIASES) - quoted == set()


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for target in re.findall(r"\]\((?!https:)([^)#]+)", text(page)):
        assert (PAGES[page].parent / target).exists(), target


def test_imports_point_the_way_that_the_architecture_says():
    rows = re.findall(r"^\| (`.*?) \|", text("architecture"), re.MULTILINE)
    rank = {part: k for k, row in enumerate(rows) for part in re.findall(r"\w+", row)}
    package = ROOT / "src/eqpot"
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("eqpot."):
                assert rank[node.module.split(".")[1]] <= rank[own], f"{path} imports {node.module}"
