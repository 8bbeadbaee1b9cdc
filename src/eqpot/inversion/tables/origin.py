"""Whether a table leaves r = 0 as r^(l + 1)."""

import numpy as np

from eqpot.cautions import Caution
from eqpot.inversion.tables.measurement import Measurement


def _table_power(table: Measurement) -> tuple[float, float, float] | None:
    """The s of u ~ r^s from the rows inside the first lobe, its error, and how much too low it may be."""
    size = np.trapezoid(table.u**2 * table.r, table.r) / np.trapezoid(table.u**2, table.r)
    lobe_ends = np.flatnonzero(table.u < -3 * table.sigma)
    node = table.r[lobe_ends[0]] if lobe_ends.size else np.inf
    limit = 0.7 * min(size, node)
    # Rows that stand clear only by chance would flatten the power, so all up to the last faint one go.
    faint = table.u <= 3 * table.sigma
    clear = np.flatnonzero(~faint & (table.r > table.r[faint & (table.r < limit)].max(initial=0)))
    if len(clear) < 4 or table.r[clear[0]] > 0.8 * limit:
        return None
    rows = clear[: max(4, np.searchsorted(table.r[clear], min(limit, 30 * table.r[clear[0]])))]
    x, weights = table.r[rows] / size, 1 / np.maximum(table.sigma[rows] / table.u[rows], 1e-3)
    for terms in 3, 2, 1:  # of the polynomial in r beside the power
        inverse = np.linalg.pinv(np.column_stack([np.log(x), np.vander(x, terms)]) * weights[:, None])
        error = float(np.linalg.norm(inverse[0]))
        if error < 0.2 and len(np.unique(x)) > terms:
            # A bare power takes the bend towards the lobe's peak for a lower s.
            sag = (terms == 1) * (table.l + 1) * np.mean(table.r[rows]) / min(size, 0.45 * node)
            return float(inverse[0] @ (np.log(table.u[rows]) * weights)), error, float(sag)
    return None


def check_table_origin(table: Measurement) -> list[Caution]:
    """Warn if the first rows suggest that u and R were mixed up, or that l is wrong."""
    fit, l = _table_power(table), table.l
    if fit is None or table.walls[0]:
        return []
    power, error, sag = fit
    if power < l + 0.35 and power + sag + 3 * error < l + 0.8:
        cause = "Is the column R = u/r, given as u? Or is l too high?"
    elif l + 1.65 < power < l + 4.5 and power - 3 * error > l + 1.2:
        cause = "Is the column u = r R, given as R? Or is l too low? A hard core also has this effect."
    else:
        return []
    text = f"Near r = 0 the table's u goes as r^{round(power, 1) + 0:g}, but l = {l} needs r^{l + 1}. {cause}"
    return [Caution("wrong_l", text)]
