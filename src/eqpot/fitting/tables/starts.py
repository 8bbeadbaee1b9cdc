"""Good guesses at a form's parameters, however poor its start values are.

The weak wave equation costs no eigenproblem, so it can be fitted from many scattered starts.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from eqpot.arrays import Array
from eqpot.fitting.minimiser import guarded, minimise
from eqpot.fitting.parameters import Parameters
from eqpot.fitting.tables.weak import WeakEquation
from eqpot.formulas.rough import roughly
from eqpot.inversion.tables.data import Data
from eqpot.inversion.tables.radial import RadialData
from eqpot.physics.state import State

_TESTS = 12  # test functions, at least
# A form may be huge where the state has faded, so a row counts only where |u| exceeds its error. But a row
# under the first share of the peak never counts, and one over the second always does.
_FAINT, _BRIGHT = 0.01, 0.1
_MOST_STARTS, _ENOUGH = 40, 3  # the search ends early once _ENOUGH starts have found the same best fit
_PROMISING = 0.5  # and only if its misfit is under this; any form that has become a constant has 1
_SCATTER = 6.0  # a start value may be off by up to this factor
_STEPS = 30  # of one start's fit
_GUESSES = 3  # different fits that are returned
# Two fits are the same if their misfits, in units of the kinetic term, differ by _SAME, or are under _FLOOR.
_SAME, _FLOOR = 1e-3, 1e-5
_TETHER = 1e-7  # holds a combination of parameters that the data do not fix near its start


class _RoughMisfit:
    """One table's integrals g, weighted as if only T passed on noise, over the size of T's term.

    Without that division, an infinite mass and V = E would fit anything.
    """

    def __init__(self, table: Data, state: State, parameters: Parameters) -> None:
        self.parameters, self.l = parameters, table.l
        kinematics = parameters.at(parameters.start, table.l)[0]
        if isinstance(table, RadialData):
            r, least = table.r, np.clip(table.sigma, _FAINT, _BRIGHT)
        else:
            r, least = np.linspace(table.outline.first, table.outline.last, 100), np.array(_BRIGHT / 3)
        body = r[np.abs(state.u(r)) > least * state.extent.peak]
        window = parameters.form.window or (body[0], body[-1])
        count = max(_TESTS, 2 * len(parameters.names))
        self.equation = equation = WeakEquation(table, r, state, kinematics, window, count)
        self._motion = equation.motion(kinematics)
        on_window = np.sqrt(equation.weights) * equation.inside
        self._whiten = np.linalg.pinv(np.linalg.qr((self._motion * on_window).T).R.T)

    def residuals(self, x: Array) -> Array:
        equation, (kinematics, potential) = self.equation, self.parameters.at(x, self.l)
        motion = equation.motion(kinematics) if self.parameters.move_kinematics else self._motion
        kinetic = np.linalg.norm(self._whiten @ (motion @ (equation.weights * equation.u)))
        functionals = equation.functionals(
            motion, potential, self.parameters.breaks(potential), kinematics.rest
        )
        return self._whiten @ (functionals @ equation.u) / kinetic


def _scattered(parameters: Parameters) -> Iterator[Array]:
    """Yield the start values, then random multiples of them. A 0 becomes a scale of the state."""
    start, random = parameters.start, np.random.default_rng(0)
    energy, length = parameters.energy, parameters.length
    scales = [energy, length, 1 / length, energy * length, energy / length, 1.0]
    yield start
    for _ in range(_MOST_STARTS - 1):
        own = random.choice(scales, len(start)) * random.choice([1, -1], len(start), p=[0.8, 0.2]) / 2
        yield np.where(start == 0, own, start) * _SCATTER ** random.uniform(-1, 1, len(start))


def guesses(tables: Sequence[Data], states: Sequence[State], parameters: Parameters) -> list[Array]:
    """Return a few different guesses at the vector x, the best first."""
    misfits = [_RoughMisfit(table, state, parameters) for table, state in zip(tables, states, strict=True)]
    size = sum(len(misfit_of_table.equation.tests) for misfit_of_table in misfits)

    misses = guarded(
        lambda x: np.concatenate([misfit_of_table.residuals(x) for misfit_of_table in misfits]), size
    )

    def residuals(start: Array, x: Array) -> Array:
        return np.r_[misses(x), _TETHER * (x - start) / parameters.sizes(start)]

    found: list[tuple[float, Array]] = []
    for start in _scattered(parameters):
        with roughly():
            end = minimise(partial(residuals, start), start, parameters.sizes(start), None, 1e-4, _STEPS)
        found.append((max(float(np.sqrt(end.chi2)), _FLOOR), end.x))
        best = min(misfit for misfit, _ in found)
        if best < _PROMISING and sum(misfit <= best * (1 + _SAME) for misfit, _ in found) >= _ENOUGH:
            break

    def distance(x: Array) -> float:
        """Return the distance from the start values, which settles a sign, or the order of two like terms."""
        return float(np.sum(np.abs(x - parameters.start) / (np.abs(x) + parameters.sizes(parameters.start))))

    chosen: list[Array] = []
    while found and len(chosen) < _GUESSES:
        limit = min(misfit for misfit, _ in found) * (1 + _SAME)
        chosen.append(min((x for misfit, x in found if misfit <= limit), key=distance))
        found = [(misfit, x) for misfit, x in found if misfit > limit]
    return chosen
