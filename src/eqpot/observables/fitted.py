"""The predictions of a fitted form."""

from collections.abc import Callable

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.observables.request import Estimate, Estimates


def principal_changes(covariance: Array, systematic: Array) -> Array:
    """Independent changes of the parameters by one error, one a row. Their squares add up to the errors."""
    sizes = np.sqrt(covariance.diagonal())
    sizes = np.where(sizes > 0, sizes, 1.0)
    variances, directions = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    changes = np.vstack([(directions * np.sqrt(np.maximum(variances, 0))).T * sizes, np.diag(systematic)])
    return changes[changes.any(axis=1)]


def propagated(predict: Callable[[Array], Estimates], values: Array, changes: Array) -> Estimates:
    """The predictions at the fitted values, with the errors that `changes` of those cause."""
    best, moved = predict(values), [predict(values + change) for change in changes]
    lost = Caution("fit_undetermined", "Within the errors of the fit, this level may not exist.")
    found = {}
    for name, own in best.items():
        differences = [other.get(name, Estimate()).value - own.value for other in moved]
        error = float(np.linalg.norm([own.error, *differences]))
        found[name] = Estimate(own.value, error, own.doubt or (lost if np.isnan(error) else None))
    return found
