"""A misprint is set aside whether the errors come as a column, a covariance or samples."""

import numpy as np
import pytest

import eqpot
from eqpot.inversion.tables.reading import Printed, radial_data
from eqpot.uncertainty.noise import Noise
from tests.support import UNIT_MASS, gaussian

X = 0.07 * np.arange(1, 61)
APART = np.abs(np.subtract.outer(range(60), range(60)))
CORRELATIONS = {
    "independent": np.eye(60),
    "lasting": 0.95**APART,
    "alternating": (-0.6) ** APART,
    "smooth": np.exp(-((APART / 4) ** 2)) + 1e-10 * np.eye(60),
    "common": 0.95 + 0.05 * np.eye(60),
}
WAVES = {
    "r u": [gaussian(X)],
    "p phi": [gaussian(X) / X],
    "r u w": [gaussian(X), X**2 * gaussian(X) / 10],
    "p phi w": [gaussian(X) / X, X * gaussian(X) / 10],
}
SIGMA, ROW = 1e-3, 25  # at 1.82


def exact(r, channels):
    """Alone, u gives r^2/2 and w gives r^2/2 - 2. The tensor force makes up the difference."""
    a, b = 8**0.5 * r**2 / 10, 8**0.5 * 10 / r**2 - 2
    return r**2 / 2 - (2 * a / (a - b) if channels == 2 else 0)


def noise(correlation, seed, *shape):
    return SIGMA * np.random.default_rng(seed).multivariate_normal(
        np.zeros(60), CORRELATIONS[correlation], shape
    )


@pytest.mark.parametrize("given_as", ["covariance", "samples"])
@pytest.mark.parametrize("columns", WAVES)
def test_a_misprint_is_named_and_leaves_no_trace(columns, given_as):
    """It is 6 errors off, which only the correlations show to be a misprint."""
    count = len(WAVES[columns])
    waves = WAVES[columns] + noise("lasting", 0, count)
    samples = (waves + noise("lasting", 1, 200, count)).reshape(200, -1)
    errors = {
        "covariance": {"data": SIGMA**2 * np.kron(np.eye(count), CORRELATIONS["lasting"])},
        "samples": {"data": samples, "kind": "bootstrap"},
    }
    waves[-1, ROW] += 6 * SIGMA
    state = {
        "data": np.column_stack([X, *waves]),
        "columns": {name: k for k, name in enumerate(columns.split(), 1)},
        "energy": 1.5,
        given_as: errors[given_as],
    }
    result = eqpot.run_case({"kinematics": UNIT_MASS, "state": state, "radii": [1.2, 1.5, 1.82]})
    assert result.summary["warning_kinds"] == ["misprint"] and "= 1.82" in result.summary["warnings"][0]
    table = result.table
    assert table.trusted.all() and (abs(table.V - exact(table.r, count)) < 3 * table.V_err).all()


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_sound_tables_keep_their_rows(correlation):
    for seed in range(10):
        values = gaussian(X) + noise(correlation, seed)
        known = Noise.of_covariance(SIGMA**2 * CORRELATIONS[correlation])
        estimated = Noise.of_resamples(values + noise(correlation, 100 + seed, 12), "bootstrap")
        for own in known, estimated:
            assert len(radial_data(Printed(X, values, None, own), energy=1.5).x) == len(X)
