"""Every config in the manual runs through the workflow, and warns only of what its page explains."""

import pytest
import yaml

from eqpot.config.loading import load_config
from eqpot.results.files import read_json
from tests.manual import PAGES, snippets, text
from tests.support import ROOT, run_workflow

CONFIGS = [(page, snippet) for page in PAGES for snippet in snippets(page, "yaml")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One run of all the configs together."""
    folder, merged = tmp_path_factory.mktemp("manual"), {"cases": {}, "figures": {}}
    for _, snippet in CONFIGS:
        for key, entries in yaml.safe_load(snippet).items():
            assert not merged[key].keys() & entries.keys(), "Each needs a name of its own."
            merged[key] |= entries
    (folder / "examples").symlink_to(ROOT / "examples")
    (folder / "config.yaml").write_text(yaml.safe_dump(merged, sort_keys=False), encoding="utf-8")
    run_workflow(folder)
    return folder


@pytest.mark.parametrize(("page", "snippet"), CONFIGS, ids=[page for page, _ in CONFIGS])
def test_a_config_of_the_manual(folder, page, snippet):
    (folder / "alone.yaml").write_text(snippet, encoding="utf-8")
    for name, case in load_config(folder / "alone.yaml").cases.items():
        summary = read_json(folder / "results/cases" / name / "summary.json")
        assert (summary["automatic"] or summary)["trusted_fraction"] > 0.9
        assert "mesh" in case.written or not summary["warnings"]
        if case.predict:
            kinds = read_json(folder / "results/cases" / name / "predictions.json")["warning_kinds"]
            assert all(f"`{kind}`" in text(page) for kind in kinds), "The page must explain each warning."
