"""Write the SYNTHETIC data of examples/jackknife.yaml. No lattice calculation is behind them.

Two massless gluons are bound by a known potential. Each of 200 mock configurations is the true wave
function plus noise that is correlated in r, and the files hold their mean and its jackknife samples.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import eqpot

HBARC = 0.1973269804  # GeV fm
SPACING = 0.05  # fm
SITES = np.arange(1, 33)
CONFIGURATIONS = 200
TENSION, COULOMB, CONSTANT, SCREENING = 0.42, 0.45, -0.3, 0.3  # GeV^2, 1, GeV, GeV

POTENTIALS = {
    "cornell": lambda r: TENSION * r - COULOMB / r + CONSTANT,
    "screened": lambda r: TENSION * -np.expm1(-SCREENING * r) / SCREENING - COULOMB / r + CONSTANT,
}


def write(name: str, potential: Callable[[Any], Any], folder: Path, random: np.random.Generator) -> None:
    level = eqpot.solve(eqpot.Salpeter(0, 0), potential)
    u = level.u(SITES * SPACING / HBARC)
    correlation = 0.7 ** np.abs(SITES[:, None] - SITES)
    noise = random.standard_normal((CONFIGURATIONS, len(SITES))) @ np.linalg.cholesky(correlation).T
    waves = u + 0.015 * u.max() * noise
    energies = level.energy + 0.05 * random.standard_normal(CONFIGURATIONS)

    def jackknife(values: Any) -> Any:
        return (values.sum(axis=0) - values) / (CONFIGURATIONS - 1)

    title = f"SYNTHETIC: made by make_data.py from a {name} potential"
    error = waves.std(axis=0, ddof=1) / np.sqrt(CONFIGURATIONS)
    header = f"{title}\nmean energy {energies.mean():.5f} GeV; r in lattice spacings\nr u error"
    table = np.column_stack([SITES, waves.mean(axis=0), error])
    np.savetxt(folder / f"{name}.txt", table, fmt=["%2d", "%.7f", "%.7f"], header=header)
    np.savetxt(folder / f"{name}_jackknife.txt", jackknife(waves), fmt="%.7f", header=title)
    np.savetxt(folder / f"{name}_energies.txt", jackknife(energies), fmt="%.7f", header=title)


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    for label, function in POTENTIALS.items():
        write(label, function, Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent, generator)
