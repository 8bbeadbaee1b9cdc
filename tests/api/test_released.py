"""What earlier releases stored opens whole. Versions 0.1.0 to 0.3.0 wrote format1/ to format3/."""

import pickle

import numpy as np
import pandas as pd
import pytest

import eqpot
from eqpot.config.loading import load_config
from eqpot.results.files import read_json
from eqpot.results.plots.case import plot_case
from eqpot.results.summary import Summary
from tests.support import ROOT

STORED = ROOT / "tests/format1"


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


@pytest.mark.parametrize(
    "folder", ["format1/case", "format2/table", "format2/lattice", "format3/plain", "format3/table"]
)
def test_its_folders_load_whole(folder, tmp_path):
    folder = ROOT / "tests" / folder
    result = eqpot.load(folder)
    assert set(result.files) == {path.name for path in folder.iterdir()}
    result.save(tmp_path)
    for loaded in result, eqpot.load(tmp_path):
        table = pd.read_csv(folder / "potential.csv").query("trusted and r > 0")
        assert loaded.summary == read_json(folder / "summary.json")
        np.testing.assert_allclose(loaded.potential.V_err[table.index], table.V_err)
        assert np.median(np.abs(loaded.potential(table.r) - table.V) / table.V_err) < 1
        assert "data:image/png" in loaded._repr_html_()


def test_format_2_keeps_its_predictions_and_draws():
    result = eqpot.load(ROOT / "tests/format2/table")
    level = result.predictions.query("quantity == 'energy' and l == 1").iloc[0]
    energies = [
        eqpot.solve(eqpot.Nonrelativistic(1), own, l=1).energy for own in result.potential.draws(20, seed=0)
    ]
    assert abs(level.value - 2.5) < 3 * level.error and np.std(energies) == pytest.approx(
        level.error, rel=0.5
    )


def test_a_pickled_potential_opens():
    """Version 0.3.0 pickled the potential of an oscillator's ground state."""
    potential = pickle.loads((ROOT / "tests/format3/potential.pickle").read_bytes())
    assert potential.trusted.all()
    np.testing.assert_allclose(potential.V, potential.r**2 / 2, atol=1e-9)
    assert (potential + potential)(1.5) == pytest.approx(1.5**2)
