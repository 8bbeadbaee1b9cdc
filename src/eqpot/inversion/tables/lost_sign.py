"""Whether values are a wave's modulus, which has a kink where the wave has a node."""

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution

_ROWS, _DEGREE = 7, 4  # a quartic follows a smooth wave over so few rows, but not a kink
_SMOOTHER = 4.0  # a factor that a change of sign does not gain at a misprint or in noise
_CLEAR = 5.0  # times the error, a kink or a lobe is no noise
_MOST_DIPS = 200  # in a noisy tail every third row is one


def _roughness(x: Array, y: Array, sigma: Array) -> float:
    """The root of chi^2 about a polynomial."""
    return float(np.linalg.norm((y - np.polynomial.Polynomial.fit(x, y, _DEGREE, w=1 / sigma)(x)) / sigma))


def _is_folded(x: Array, size: Array, sigma: Array, dip: int, reach: int) -> bool:
    first = int(np.clip(dip - reach, 0, len(size) - 2 * reach - 1))
    near = np.arange(first, first + 2 * reach + 1)
    x, y, sigma = x[near], size[near], np.full(len(near), np.median(sigma[near]))
    # The node may lie on either side of the lowest row.
    crossing = min(_roughness(x, np.where(near < past, y, -y), sigma) for past in (dip, dip + 1))
    noise = np.sqrt(len(near) - _DEGREE - 1)
    kinked = _roughness(x, y, sigma)
    if crossing < 2 * noise:  # then noise is all that is left, and chi^2 can judge
        return kinked**2 - crossing**2 > _CLEAR**2 and kinked > 2 * noise
    return kinked > _SMOOTHER * crossing


def folded_node(x: Array, values: Array, sigma: Array) -> float | None:
    """The first x at which values of one sign dip, and would be much smoother if they crossed zero.

    The x ascend. Noisy rows show the kink only over a wider stretch, so ever wider ones are tried.
    """
    size = values * np.sign(values[np.abs(values).argmax()])
    if (size < -_CLEAR * sigma).any():
        return None
    # The lower of the highest values on either side.
    rim = np.minimum(np.maximum.accumulate(size), np.maximum.accumulate(size[::-1])[::-1])
    is_dip = np.r_[False, (size[1:-1] <= size[:-2]) & (size[1:-1] < size[2:]), False]
    for dip in np.flatnonzero(is_dip & (rim - size > np.maximum(_CLEAR * sigma, size)))[:_MOST_DIPS]:
        reach = _ROWS // 2
        while 2 * reach < len(size):
            if _is_folded(x, size, sigma, int(dip), reach):
                return float(x[dip])
            if min(size[max(dip - reach, 0)], size[min(dip + reach, len(size) - 1)]) > 0.7 * rim[dip]:
                break
            reach *= 2
    return None


def lost_sign(wave: str, place: str) -> Caution:
    text = (
        f"The values keep one sign but dip to a sharp zero near {place}, as |{wave}| does at a node, so no "
        f"radius is trusted. Give {wave} with its sign."
    )
    return Caution("lost_sign", text)
