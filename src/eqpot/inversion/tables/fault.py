"""Something wrong with a table that acts only at some radii."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.inversion.potential import Misfit
from eqpot.inversion.tables.measurement import Measurement


@dataclass(frozen=True, eq=False)
class Fault:
    warning: Caution
    acts_at: Callable[[Array], Array]  # which of some radii it leaves untrusted
    harm: Array | None = None  # to each row's value
    misfit: Misfit | None = None  # of the rows that it harms, by their stated errors

    def widened(self, table: Measurement) -> Measurement:
        """The table with the harm added to its errors, so that the sound rows are fitted undisturbed."""
        if self.harm is None:
            return table
        covariance = table.covariance
        if covariance is not None:
            added = np.diag(np.pad(self.harm**2, (0, int(covariance.with_energy))))
            covariance = replace(covariance, matrix=covariance.matrix + added)
        return replace(table, sigma=np.hypot(table.sigma, self.harm), covariance=covariance)
