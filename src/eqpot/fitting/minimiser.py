"""Least squares for formulas that users write, and the linear algebra of degenerate parameters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError

Residuals = Callable[[Array], Array]

_IMPOSSIBLE = 1e50  # the residuals of parameters that have no meaning, from which the search steps back
# Singular values of the Jacobian with unit columns.
_DEGENERATE_BELOW = 3e-7  # the data do not fix such a combination of the parameters
_ROUND_OFF = 1e-8  # this is only the error of a central difference
_NOTHING = 1e-8  # of a parameter's size; a smaller start value is round-off of 0
_INVOLVED = 1e-4  # a parameter's least share in a degenerate combination, beyond round-off


class Minimum(NamedTuple):
    x: Array
    chi2: float
    converged: bool
    rougher: tuple["Minimum", ...] = ()  # those on rougher meshes, if the mesh's own error may still show


def guarded(residuals: Residuals, count: int) -> Residuals:
    """Wrap a function of `count` residuals, so that they are huge where the parameters have no meaning."""

    def safe(x: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                values = residuals(x)
        except (InputError, np.linalg.LinAlgError):
            return np.full(count, _IMPOSSIBLE)
        return np.where(np.abs(values) < _IMPOSSIBLE, values, _IMPOSSIBLE)

    return safe


def minimise(
    residuals: Residuals,
    start: Array,
    sizes: Array,
    jacobian: Residuals | None = None,
    tolerance: float = 1e-9,
    most_evaluations: int = 120,
) -> Minimum:
    """Minimise the sum of squares.

    `sizes` are the scales of x, and `tolerance` is the relative gain at which to stop.
    """
    from scipy.optimize import least_squares

    try:
        with np.errstate(all="ignore"):
            result = least_squares(
                residuals,
                # Its first step is as long as the start is far from 0, unless that is exactly 0.
                np.where(np.abs(start) < _NOTHING * sizes, 0.0, start),
                jacobian or "2-point",
                x_scale=sizes,
                ftol=tolerance,
                xtol=1e-13,
                gtol=None,
                max_nfev=most_evaluations,
            )
    except (InputError, ValueError, np.linalg.LinAlgError):
        return Minimum(start, np.inf, False)
    return Minimum(result.x, 2 * result.cost, result.status > 0 and result.cost < _IMPOSSIBLE)


def _decomposed(jacobian: Array) -> tuple[Array, Array, Array, Array]:
    """Return the SVD of the Jacobian with its columns scaled to norm 1, and the columns' norms."""
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = 1.0
    left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    return left, singular, right, norms


def without_round_off(jacobian: Array, least: float = _ROUND_OFF) -> Array:
    """Return the Jacobian with its smallest singular values set to 0.

    Their round-off would lead a search astray.
    """
    left, singular, right, norms = _decomposed(jacobian)
    return (left * np.where(singular > least, singular, 0.0)) @ right * norms


def reachable(jacobian: Array, least: float = _DEGENERATE_BELOW) -> Array:
    """Return an orthonormal basis, as columns, of the range of the Jacobian."""
    left, singular, _, _ = _decomposed(jacobian)
    return left[:, singular > least]


def fixed_combinations(jacobian: Array, has_prior: Array) -> tuple[Array, Array]:
    """Return the directions of x that the data or a prior fix, one a row, and the entries left open."""
    norms = np.linalg.norm(jacobian, axis=0)
    of_priors = np.diag(has_prior * np.where(norms > 0, norms, 1.0))  # however weak a prior is, it counts
    _, singular, right, norms = _decomposed(np.vstack([jacobian, of_priors]))
    fixed = singular > _DEGENERATE_BELOW
    return right[fixed] / norms, np.linalg.norm(right[~fixed], axis=0) > _INVOLVED
