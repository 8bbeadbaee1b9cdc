"""V from a precise table with a local T: smooth u by local fits, and then apply V = E - (T u)/u.

This assumes nothing about V, but it amplifies noise, and so serves only tables that have little.
"""

from dataclasses import replace

import numpy as np
from scipy.interpolate import BPoly

from eqpot.arrays import Array, Radial
from eqpot.errors import InputError
from eqpot.inversion.tables.checks.lattice_data import periodic_box
from eqpot.inversion.tables.data import Points
from eqpot.inversion.tables.differentiate.local_fits import Derivatives, LocalFits
from eqpot.inversion.tables.differentiate.sharp_features import from_jumps, from_neighbours, narrowing
from eqpot.inversion.tables.outer_wave import continued_outwards
from eqpot.inversion.tables.radial import RadialData, within
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State
from eqpot.potential.potential import Misfit, Normalisation, Potential
from eqpot.uncertainty.error_source import DATA, METHOD
from eqpot.uncertainty.uncertain import Uncertain, rescaled_modes

_WELL_DETERMINED = 0.3  # of |V - E| + K; the state is continued from rows with a smaller error
_RATIO_SIGNIFICANCE = 10  # a ratio to u has a linear error only where |u| is over so many of its errors
_MOST_KNOTS = 2000  # rows through which the smooth state is drawn, which bounds the time
# If u falls by more than this factor from row to row, the solver that wrote the table was itself far off.
_STEEPEST_FALL = 5.0
_IGNORED_SOLVER_ERROR = 1e-4  # of V - E: a smaller error of that solver counts as part of the state
_INNER_SHARE = 0.3  # of the norm inside the first row, which its continuation may miss
_QUADRATURE = 1e-6  # relative: the error of a norm that is integrated across the joins of the state


def _quintic(r: Array, u: Array, slope: Array, second: Array) -> BPoly:
    """Return the piecewise quintic with these values and derivatives.

    It is local, so a faint tail stays faint.
    """
    h = np.diff(r)

    def controls(end: slice, step: Array) -> list[Array]:
        """Return the three Bernstein coefficients next to one end of each piece."""
        rise = step * slope[end] / 5
        return [u[end], u[end] + rise, u[end] + 2 * rise + step**2 * second[end] / 20]

    return BPoly(np.array(controls(slice(-1), h) + controls(slice(1, None), -h)[::-1]), r)


def _towards_zero(distance: float, rate: float, curvature: float, power: int) -> Radial:
    """Continue u from its last row to a point at which it vanishes as x^power, `distance` away.

    Return u(x) / u(distance). `rate` and `curvature` are u'/u and u''/u in that row.
    """
    first = rate * distance - power  # the derivatives of log(u / x^power) in x / distance
    second = (curvature - rate**2) * distance**2 + power
    if abs(first) > 1 or abs(second) > 1:  # the series is no guide, as in a molecule's core
        return lambda x: (x / distance) ** max(rate * distance, power)

    def share(x: Array) -> Array:
        step = x / distance - 1
        return (x / distance) ** power * np.exp(first * step + second * step**2 / 2)

    return share


def _smooth_state(
    r: Array, u: Array, slope: Array, second: Array, l: int, walls: tuple[float, float]
) -> Radial:
    """Return u as a function: between the radii r, and continued to 0 at the origin and at the walls."""
    between, (inner, outer) = _quintic(r, u, slope, second), walls
    rate, curvature = slope[[0, -1]] / u[[0, -1]], second[[0, -1]] / u[[0, -1]]
    inwards = _towards_zero(r[0] - inner, rate[0], curvature[0], 1 if inner else l + 1)

    def function(at: Array) -> Array:
        at = np.asarray(at, dtype=float)
        values = between(np.clip(at, r[0], r[-1])) * inwards(np.clip(at, inner, r[0]) - inner)
        beyond = np.maximum(at - r[-1], 0)
        if outer == np.inf:
            return values
        gap = outer - r[-1]
        return values * _towards_zero(gap, -rate[1], curvature[1], 1)(np.maximum(gap - beyond, 0))

    return function


def _ratio(found: Derivatives) -> tuple[Array, Array, Array]:
    """Return u''/u, its error, and where u is large enough for that error to be linear."""
    with np.errstate(all="ignore"):
        ratio = found.second / found.u
        error = (found.second_error + np.abs(ratio) * found.u_error) / np.abs(found.u)
    finite = np.isfinite(error)
    clear = finite & (np.abs(found.u) > _RATIO_SIGNIFICANCE * found.u_error)
    return np.where(finite, ratio, np.nan), np.where(finite, error, np.nan), clear


class SmoothedTable:
    """A table's u, u' and u'' at any radii, with their errors, and the smooth state that they make."""

    def __init__(self, table: RadialData, kinematics: Kinematics) -> None:
        self.table, self.local_fits = table, LocalFits(Points.of(table))
        rows = self.local_fits.rows
        self._knots = rows.only(
            np.linspace(0, len(rows) - 1, min(len(rows), _MOST_KNOTS)).round().astype(int)
        )
        self._at_knots = self.local_fits(self._knots.x)
        self._error_factor = narrowing(self._at_knots.second_error / self._knots.sigma)
        self._least_error = self._beside_features()
        self.state, self.misfit, self.normalisation = self._state(kinematics)

    def _beside_features(self) -> Array:
        """Return the least error of u'' at each knot, which is large beside a sharp feature of V."""
        r, found, l = self._knots.x, self._at_knots, self.table.l
        shared = self._error_factor * from_neighbours(found.second_error)
        ratio, error, _ = _ratio(
            replace(found, second_error=np.fmax(self._error_factor * found.second_error, shared))
        )
        return np.fmax(shared, np.abs(found.u) * from_jumps(r, ratio - l * (l + 1) / r**2, error))

    def __call__(self, radii: Array) -> Derivatives:
        """Return u and its derivatives. They are NaN outside the rows."""
        r = self._knots.x
        inside = within(radii, r[0], r[-1])
        found = (
            self._at_knots if np.array_equal(radii, r) else self.local_fits(np.where(inside, radii, np.inf))
        )
        second_error = np.maximum(
            found.second_error * np.interp(radii, r, self._error_factor),
            np.interp(radii, r, self._least_error),
        )
        found = replace(found, second_error=second_error)
        if self.table.offset is None:
            return found
        return replace(
            found, u_error=np.hypot(found.u_error, np.interp(radii, self.table.r, self.table.offset))
        )

    def _state(self, kinematics: Kinematics) -> tuple[State, Misfit, Normalisation]:
        """Return the state at every radius, its chi^2 against the rows, and how the rows fix its size."""
        table, knots, found = self.table, self._knots, self._at_knots
        # In a coarse table with many digits, a row is known better than any fit through it.
        u = np.where(found.u_error < knots.sigma, found.u, knots.y)
        known = np.isfinite(found.second)
        ratio, error, clear = _ratio(found)
        p2 = np.trapezoid(found.slope[known] ** 2, knots.x[known]) / np.trapezoid(u**2, knots.x)
        # The state is continued from where it is still well determined, but holds all rows that matter.
        anchors = clear & (error < _WELL_DETERMINED * (np.abs(ratio) + p2)) | known & (np.abs(u) > 0.01)
        if anchors.sum() < 2:
            raise InputError("The rows are too far apart to outline the state. Give more of them across it.")
        first, last = knots.x[anchors][[0, -1]]
        used = known & (knots.x >= first) & (knots.x <= last)
        function = _smooth_state(
            knots.x[used], u[used], found.slope[used], found.second[used], table.l, table.walls
        )
        misfit = Misfit(float(np.sum(((knots.y - u) / knots.sigma) ** 2)), len(knots))
        function, outer_error = continued_outwards(function, replace(table, x=knots.x[used]), kinematics)
        state = State(function, table.energy, table.l, walls=table.walls)
        weights = u[used] * np.gradient(knots.x[used])
        weights /= weights @ u[used]
        size_error = float(np.linalg.norm(weights * knots.sigma[used]))
        # Inside the first row u is only continued too, by a power of r.
        unseen = np.hypot(
            outer_error, _INNER_SHARE * u[used][0] ** 2 * (first - table.walls[0]) / (2 * table.l + 3)
        )
        norm_error = float(np.hypot(2 * size_error, unseen / state.extent.norm**2) + _QUADRATURE)
        return state, misfit, Normalisation(knots.x[used], weights, size_error, norm_error)

    def fall_per_row(self, radii: Array, found: Derivatives) -> Array:
        """Return kappa h, where u falls as exp(-kappa r) and rows are h apart, or 0 where it does not."""
        rows = self.local_fits.rows.x
        with np.errstate(all="ignore"):
            kappa = np.fmin(-found.slope / found.u, np.sqrt(np.maximum(found.second / found.u, 0)))
        return np.fmax(kappa, 0) * np.interp(radii, rows, np.gradient(rows))

    def mean_p2(self) -> float:
        """Return <p^2>, the integral of u'^2 + l (l + 1) u^2 / r^2 for the normalised state."""
        extent, l = self.state.extent, self.table.l
        r = np.geomspace(1e-4 * extent.centre, 3 * extent.last, 5000)
        u = self.state.u(r)
        density = np.gradient(u, r) ** 2 + l * (l + 1) * (u / r) ** 2
        return float(np.trapezoid(density, r) + density[0] * r[0])


def differentiate(table: RadialData, kinematics: Kinematics, radii: Array) -> Potential:
    """Return V = E - (T u)/u for a local T, with u'' from the local fits."""
    factor = kinematics.local_factor
    assert factor is not None
    smoothed = SmoothedTable(table, kinematics)
    state, mean_kinetic = smoothed.state, factor * smoothed.mean_p2()

    def estimator(r: Array) -> Potential:
        found = smoothed(r)
        ratio, ratio_error, is_linear = _ratio(found)
        kinetic, fall = factor * (table.l * (table.l + 1) / r**2 - ratio), smoothed.fall_per_row(r, found)
        V = (table.energy or 0.0) - kinematics.rest - kinetic
        potential = Potential(
            r=r,
            u=state.u(r),
            estimate=Uncertain(V, {DATA: rescaled_modes(found.second_modes, factor * ratio_error)}),
            determined=is_linear & (fall < np.log(_STEEPEST_FALL)),
            energy=table.energy,
            rest=kinematics.rest,
            mean_kinetic=mean_kinetic,
            peak=state.extent.peak,
            method="local polynomial fits",
            states=(state,),
            normalisation=smoothed.normalisation,
            misfit=smoothed.misfit,
        )
        # Numerov's rule, with which most tables are made, errs by (kappa h)^4 / 240 of V - E.
        of_solver = np.nan_to_num(np.maximum(fall**4 / 240 - _IGNORED_SOLVER_ERROR, 0) * np.abs(kinetic))
        return potential.widened(METHOD, of_solver).with_energy_error(table.energy_error)

    box = periodic_box(table)
    return Potential.from_estimator(estimator, radii).warned(box.finding if box else None)
