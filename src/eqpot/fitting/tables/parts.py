"""What the ways to fit a form to tables share: each table's part of the residuals."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eqpot.arrays import Array
from eqpot.fitting.driver import Problem
from eqpot.fitting.minimiser import Minimum
from eqpot.inversion.tables.data import Data
from eqpot.inversion.tables.forward_fit.model import Whitened
from eqpot.physics.state import State
from eqpot.uncertainty.error_source import ErrorSource
from eqpot.uncertainty.uncertain import ErrorModes, concatenated_modes, mapped_modes, split_by_source


@dataclass(frozen=True, eq=False)
class Part:
    """One table's part of the residuals, with the form's state that gave them."""

    table: Data
    residuals: Array  # whitened
    count: int  # of the independent numbers among them, less those fitted for this table alone
    inflation: float  # of the variances, for a covariance that is only estimated
    state: State
    sources: ErrorModes  # the part of the residuals' noise that has a name


def data_less_state(whitened: Whitened, shape: Array, energy_offset: float) -> tuple[Array, float]:
    """Return the residuals of a state with this whitened shape, and the amplitude that makes them least."""
    target = whitened.data - whitened.energy_column * energy_offset
    amplitude = shape @ target / (shape @ shape + 1e-300)
    return target - amplitude * shape, amplitude


class TableProblem(Problem):
    """A fit to tables. A subclass supplies each table's Part."""

    counts: Sequence[int]  # each table's Part.count

    @abstractmethod
    def parts(self, x: Array) -> list[Part]: ...

    def refined(self, minimum: Minimum) -> tuple["TableProblem", Minimum]:
        """Return the problem and its minimum on the first mesh that converges, or on the finest."""
        return self, minimum

    def misfit(self, x: Array) -> Array:
        return np.concatenate([part.residuals for part in self.parts(x)])

    def is_good(self, minimum: Minimum) -> bool:
        """Whether chi^2 is within four standard deviations of a true form's."""
        count = sum(self.counts)
        return bool(minimum.converged and minimum.chi2 < count + 4 * np.sqrt(2 * count))

    def error_modes(self, x: Array, response: Array) -> dict[ErrorSource, Array]:
        parts = self.parts(x)
        named = concatenated_modes([part.sources for part in parts], [len(part.residuals) for part in parts])
        total = np.asarray(np.linalg.qr(response, mode="r"))
        return split_by_source(total, [mapped_modes(own, response) for own in named])

    def test(self, x: Array, fitted: float) -> tuple[float, int]:
        """Test each table by its errors as they were stated. The tables share the fitted numbers equally."""
        parts = self.parts(x)
        chi2 = sum(
            part.table.noise.calibrated(
                part.inflation * part.table.widening**2 * float(part.residuals @ part.residuals),
                part.count - fitted / len(parts),
            )
            for part in parts
        )
        return float(chi2 + np.sum(self.parameters.prior_pulls(x) ** 2)), sum(self.counts)
