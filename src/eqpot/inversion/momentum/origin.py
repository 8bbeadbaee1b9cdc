"""The check that phi goes as k^l near k = 0, as it does for every state that falls off quickly in r."""

import numpy as np

from eqpot.arrays import Radial
from eqpot.cautions import Caution

_POWER_TOLERANCE = 0.6  # the mistakes that are looked for change the power by a whole number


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
