"""What version 0.1.0 stored opens whole. format1/ has its default config, and a case folder that it wrote."""

from pathlib import Path

from eqpot.config.loading import load_config
from eqpot.results.files import read_json
from eqpot.results.plots.case import plot_case
from eqpot.results.summary import Summary

STORED = Path(__file__).parent / "format1"


def contains(new, old):
    if isinstance(old, dict):
        return all(key in new and contains(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(contains, new, old))
    return new == old


def test_its_config_is_read():
    config = load_config(STORED / "config.yaml")
    assert (len(config.cases), len(config.figures), config.paper) == (9, 6, True)


def test_its_summary_loses_nothing():
    stored = read_json(STORED / "case/summary.json")
    assert stored["warnings"] and stored["fit"]
    assert contains(Summary.from_json(stored).as_json(), stored)


def test_its_tables_can_be_drawn(tmp_path):
    plot_case("stored", STORED / "case", tmp_path / "plot.png")
    assert (tmp_path / "plot.png").stat().st_size > 10_000
