"""How far a lattice's sites lie from a curve."""

import numpy as np

from eqpot.results.files import Columns


def departures(sites: Columns, curves: Columns, column: str) -> Columns:
    """The trusted sites at which the curve in this column has a value, with V less that value."""
    r = sites["r"]
    # r V is smooth where V has a pole, and so is interpolated better.
    smooth = np.interp(r, curves["r"], curves["r"] * curves[column], left=np.nan, right=np.nan)
    rows = sites["trusted"] & np.isfinite(smooth)
    kept = {name: values[rows] for name, values in sites.items()}
    return kept | {"V": kept["V"] - smooth[rows] / kept["r"]}
