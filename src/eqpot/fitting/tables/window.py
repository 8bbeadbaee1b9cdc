"""The fit of a form that is claimed only within a window, by the weak wave equation there.

For test functions f_k that vanish outside the window, g_k = integral of u (T + V - E) f_k dr should be 0.
These integrals are linear in the table's values, so their covariance S is known, and g S^-1 g follows the
chi^2 distribution whatever V is elsewhere. It is the least change of the data, in units of their errors, that
makes them obey the form in the window. A *break* is a radius at which the form has a step or a kink.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import block_diag, solve_triangular
from scipy.sparse import csr_array

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.fitting.minimiser import Minimum
from eqpot.fitting.parameters import Parameters
from eqpot.fitting.tables.parts import Part, TableProblem
from eqpot.fitting.tables.weak import WeakEquation
from eqpot.inversion.tables.radial import RadialData
from eqpot.physics.state import State
from eqpot.spelling import as_radius
from eqpot.uncertainty.error_source import DATA, ENERGY, ErrorSource

_TESTS = 12  # test functions: more would only dilute the misfit of a smooth form
_KNOTS_INSIDE, _KNOTS_OUTSIDE = 48, 16  # several to each wiggle of a test function
_UNSEEN_SHARE = 0.2  # by which the smooth state may be off, before the first row and past the last
_ARCH_SHARE = 0.5  # a smooth curve through the rows misses a jump of u'' by less than this share of it
_FADING = 8  # past the last row, the correction from the residuals decays as this power of 1/r
_FINENESSES = 1.3, 1.7, 2.3  # factors on the number of quadrature points, tried in turn
_UNKNOWN_ENERGY = 100  # its prior error in mean kinetic energies, which is wide enough to leave it free


def _knots(radii: Array, window: tuple[float, float]) -> Array:
    """Return some of the radii as knots, most of them in the window."""
    groups = np.split(radii, np.searchsorted(radii, window))
    chosen = [
        group[np.linspace(0, len(group) - 1, most).round().astype(int)]
        for group, most in zip(groups, (_KNOTS_OUTSIDE, _KNOTS_INSIDE, _KNOTS_OUTSIDE), strict=True)
        if len(group)
    ]
    return np.unique(np.concatenate(chosen))


def _gaps_beside(knots: Array, breaks: Sequence[float]) -> list[int]:
    """Return the gap that holds each break and its two neighbours, each by the index of its first knot."""
    near = {int(np.searchsorted(knots, radius)) + shift for radius in breaks for shift in (-2, -1, 0)}
    return [gap for gap in sorted(near) if 0 <= gap < len(knots) - 1]


class _TableAsFunction:
    """A table as a function: its smooth state, plus a polygon fitted to the residuals.

    The polygon undoes the smoothing, and so leaves noise whose covariance is known.
    """

    def __init__(
        self,
        table: RadialData,
        state: State,
        window: tuple[float, float],
        energy_error: float,
        breaks: Sequence[float],
    ) -> None:
        self.table, self.state, self.knots = table, state, _knots(np.unique(table.r), window)
        self._beside_breaks = _gaps_beside(self.knots, breaks)
        # The prior errors of the heights that no row measures: those of the two ends, and of the arches.
        unseen = np.r_[_UNSEEN_SHARE, _UNSEEN_SHARE, np.ones(len(self._beside_breaks))]
        noise, hats = table.fitted_noise, self._hats(table.r)
        weighted = hats.T.multiply(1 / noise.errors**2).tocsr()
        to_heights = np.linalg.solve((weighted @ hats).toarray(), weighted.toarray())
        self.heights = np.r_[to_heights @ (table.u - state.function(table.r)), 0 * unseen]
        # `root` has a row for each knot's height, and then one for the energy. Its columns are the table's
        # independent noise, the energy's independent noise, and the correlated modes that they share.
        shared = np.zeros(len(noise.rows)) if table.energy_changes is None else table.energy_changes
        own = np.linalg.qr((to_heights * noise.own).T, mode="r")
        root = np.vstack(
            [
                block_diag(own, np.sqrt(max(energy_error**2 - shared @ shared, 0.0))),
                np.column_stack([noise.rows @ to_heights.T, shared]),
            ]
        ).T
        # The heights' errors and the energy's are these roots times independent unit noise.
        self.root = block_diag(root[:-1], np.diag(unseen))
        self.energy_root = np.r_[root[-1], 0 * unseen]
        self.named: dict[ErrorSource, slice] = {}  # the sources of some of that noise
        if table.energy_error and table.energy_changes is None:
            self.named[ENERGY] = slice(len(own), len(own) + 1)
        if noise.ensemble is not None:
            self.named[DATA.of_ensemble(noise.ensemble)] = slice(len(own) + 1, root.shape[1])

    def _hats(self, r: Array) -> csr_array:
        """Return the polygon's basis of hat functions at the radii r."""
        return BSpline.design_matrix(r, np.pad(self.knots, 1, mode="edge"), 1)

    def _arch(self, gap: int, r: Array) -> Array:
        """Return a parabola between two knots beside a break of V.

        There the state may be off by a share of its curvature.
        """
        around = self.knots[max(gap - 2, 0) : gap + 4]
        slopes = np.diff(self.state.function(around)) / np.diff(around)
        curvature = np.abs(2 * np.diff(slopes) / (around[2:] - around[:-2])).max()
        left, right = self.knots[gap : gap + 2]
        return _ARCH_SHARE * curvature * np.maximum((r - left) * (right - r), 0) / 2

    def basis(self, r: Array) -> Array:
        """Return the functions of uncertain height: the hats, a change past each end, and the arches."""
        first, last, u = self.knots[0], self.knots[-1], self.state.function(r)
        fading = np.minimum(r / first, 1) * np.minimum(last / r, 1) ** _FADING
        hats = self._hats(np.clip(r, first, last)).toarray() * fading[:, None]
        ends = [u * (1 - fading) ** 2 * outside for outside in (r < first, r > last)]
        return np.column_stack([hats, *ends, *(self._arch(gap, r) for gap in self._beside_breaks)])

    def smooth(self, heights: Array) -> State:
        """Return the state with these heights added."""
        return replace(self.state, function=lambda r: self.state.function(r) + self.basis(r) @ heights)


class _Solved(NamedTuple):
    triangle: Array  # R, with S = R^T R
    residuals: Array  # R^-T g
    heights: Array  # of the polygon, moved as little as possible to make g = 0
    directions: Array  # the change of the residuals with each unit noise


class _TableInWindow:
    """One table's whitened integrals g, as functions of the form's vector x."""

    def __init__(
        self, table: RadialData, state: State, parameters: Parameters, near: Array, fineness: float
    ) -> None:
        window = parameters.form.window
        assert window
        self.parameters, self.l = parameters, table.l
        rows = len(np.unique(table.r[(table.r >= window[0]) & (table.r <= window[1])]))
        # Two numbers, u and its slope, are free at the window's edge.
        self.tests = int(
            min(max(_TESTS, 2 * parameters.form.free_count), rows - 2, table.noise.most_combinations)
        )
        if self.tests < 2:
            text = f"It holds {rows} of the table's radii, which are {as_radius(table.r[0], table.r[-1])}."
            raise InputError(f"{text} Widen it, to hold at least 4.", "window")
        self.count = self.tests - (table.energy is None)
        self.inflation = table.noise.inflation(self.count - parameters.form.free_count)
        kinematics, potential = parameters.at(near, table.l)
        breaks = [radius for radius in parameters.breaks(potential) if window[0] < radius < window[1]]
        self.equation = WeakEquation(table, table.r, state, kinematics, window, self.tests, breaks, fineness)
        self.has_breaks = bool(breaks)
        self._kinetic_term = self.equation.motion(kinematics)
        unknown = _UNKNOWN_ENERGY * parameters.energy
        self.data = _TableAsFunction(
            table, state, window, unknown if table.energy is None else table.energy_error, breaks
        )
        self._basis = self.data.basis(self.equation.r)

    def _functionals(self, x: Array) -> Array:
        kinematics, potential = self.parameters.at(x, self.l)
        motion = self.equation.motion(kinematics) if self.parameters.move_kinematics else self._kinetic_term
        return self.equation.functionals(
            motion, potential, self.parameters.breaks(potential), kinematics.rest
        )

    def _u(self, heights: Array) -> Array:
        return self.equation.u + self._basis @ heights

    def solved(self, x: Array) -> _Solved:
        """Whiten g at x, and find the least change of the data that makes it 0."""
        functionals, data, u = self._functionals(x), self.data, self._u(self.data.heights)
        root = functionals @ self._basis @ data.root - np.outer(self.equation.overlaps @ u, data.energy_root)
        directions, triangle = np.linalg.qr(root.T)
        residuals = solve_triangular(triangle, functionals @ u, trans="T", check_finite=False)
        noise = directions @ residuals
        return _Solved(triangle, residuals, data.heights - data.root @ noise, directions)

    def part(self, x: Array) -> Part:
        solved = self.solved(x)
        residuals = solved.residuals / np.sqrt(self.inflation)
        sources = {source: solved.directions[rows] for source, rows in self.data.named.items()}
        if ENERGY in sources:  # a stated error is spared the inflation
            sources[ENERGY] = sources[ENERGY] / np.sqrt(self.inflation)
        return Part(
            self.data.table, residuals, self.count, self.inflation, self.data.smooth(solved.heights), sources
        )

    def slopes(self, x: Array) -> Array:
        """Return the Jacobian.

        g is differentiated at the least changed data, with S held fixed. That gives the exact gradient of
        chi^2, although S depends on x too.
        """
        solved, steps = self.solved(x), self.parameters.steps(x)
        u = self._u(solved.heights)
        changes = [(self._functionals(x + step) - self._functionals(x - step)) @ u for step in np.diag(steps)]
        slopes = solve_triangular(solved.triangle, np.transpose(changes) / (2 * steps), trans="T")
        return slopes / np.sqrt(self.inflation)


class WindowProblem(TableProblem):
    """The misfit is the whitened g of all tables.

    The integrals are split at the breaks that the form has for the parameters `near`.
    """

    def __init__(
        self,
        tables: Sequence[RadialData],
        states: Sequence[State],
        parameters: Parameters,
        signal_to_noise: float,
        near: Array | None = None,
        fineness: float = 1.0,
    ) -> None:
        self.parameters, self.signal_to_noise = parameters, signal_to_noise
        self._given, near = (tables, states), parameters.start if near is None else near
        self._tables = [
            _TableInWindow(*pair, parameters, near, fineness) for pair in zip(tables, states, strict=True)
        ]
        self.counts = [table.count for table in self._tables]
        self.size = sum(table.tests for table in self._tables)

    def parts(self, x: Array) -> list[Part]:
        return [table.part(x) for table in self._tables]

    def slopes(self, x: Array) -> Array:
        return np.vstack([table.slopes(x) for table in self._tables])

    def refined(self, minimum: Minimum) -> tuple[TableProblem, Minimum]:
        """Repeat the fit with finer quadratures until it stops changing, or with all if the form has breaks.

        The last two coarser minima are kept, as their spread is the quadrature's error.
        """
        problem, rougher = self, []
        for fineness in _FINENESSES:
            finer = WindowProblem(*self._given, self.parameters, self.signal_to_noise, minimum.x, fineness)
            if not any(table.has_breaks for table in finer._tables) and finer.agrees_with(minimum):
                return problem, minimum
            rougher.append(minimum)
            problem, minimum = finer, finer.minimum_from(minimum.x)
        return problem, minimum._replace(rougher=tuple(rougher[-2:]))
