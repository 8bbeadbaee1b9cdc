"""The check that phi goes as k^l near k = 0, as it does for every state that falls off quickly in r."""

import numpy as np

from eqpot.arrays import Array, Radial
from eqpot.cautions import Caution

_POWER_TOLERANCE = 0.6  # the mistakes that are looked for change the power by a whole number
_LARGEST_POWER_ERROR = 0.15  # four such errors are within the tolerance
_NEAR_ORIGIN = 0.5  # of the median k; further out, the state's own shape sets the slope of log phi
_FIRST_ROWS = 12


def wrong_power(power: float, l: int) -> tuple[Caution, ...]:
    """A warning, if phi ~ k^power does not suit l."""
    if not abs(power - l) > _POWER_TOLERANCE:
        return ()
    text = (
        f"Near p = 0, phi goes as p^{round(power, 1) + 0:g}, but l = {l} needs p^{l}. Check l, and that this "
        "is phi itself and not p times phi."
    )
    return (Caution("wrong_l", text),)


def formula_power(phi: Radial, median_k: float, l: int) -> float:
    """The power nearest to l at several k: a halo shows it late, and a rounded constant spoils it early."""
    k = median_k * np.array([1e-2, 1e-3, 1e-4, 1e-5])
    with np.errstate(all="ignore"):
        powers = np.log2(np.abs(phi(2 * k) / phi(k)))
    return float(min(powers[np.isfinite(powers)], key=lambda power: abs(power - l), default=l))


def table_power(k: Array, phi: Array, sigma: Array, median_k: float) -> float | None:
    """From a fit of log |phi| = a + power log k + b k^2 to the first rows, or None if they cannot tell."""
    first = np.flatnonzero((k > 0) & (k < _NEAR_ORIGIN * median_k) & (np.abs(phi) > 5 * sigma))[:_FIRST_ROWS]
    if len(first) < 4 or np.ptp(np.sign(phi[first])):
        return None
    x, logs = k[first] / median_k, np.log(np.abs(phi[first]))
    errors = np.hypot(sigma[first] / phi[first], 3 * x**4 + 1e-3)  # the series' next term counts as an error
    design = np.column_stack([np.ones(len(x)), np.log(x), x**2]) / errors[:, None]
    solution = np.linalg.pinv(design)
    fitted = solution @ (logs / errors)
    misfit = max(1.0, float(np.abs(design @ fitted - logs / errors).max()))
    return float(fitted[1]) if misfit * np.linalg.norm(solution[1]) < _LARGEST_POWER_ERROR else None
