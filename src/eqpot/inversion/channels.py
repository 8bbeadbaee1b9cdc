"""The central and tensor potentials behind two coupled channels, u with l and w with l + 2.

Each wave alone has a local equivalent, V_u = E - (T u)/u and V_w = E - (T w)/w. For the interaction
V + V_T S12, with the matrix S of S12 in this basis, those are

    V_u = V + a V_T,  a = S_11 + S_12 w/u,        V_w = V + b V_T,  b = S_22 + S_12 u/w.

Where (u, w) is an eigenvector of S, a equals b, and the two equations say the same.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from eqpot.arrays import EPS, Array
from eqpot.inversion.input_state import InputState
from eqpot.inversion.tables.differentiate.inversion import differentiate
from eqpot.inversion.tables.invert import invert_table
from eqpot.inversion.tables.radial import RadialData
from eqpot.physics.extent import Extent
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Potential, total_misfit
from eqpot.uncertainty.error_source import DATA, METHOD
from eqpot.uncertainty.trust import Finding, is_narrow, nothing_trusted
from eqpot.uncertainty.uncertain import (
    ErrorModes,
    Uncertain,
    rescaled_modes,
    smooth_modes,
    stacked,
    standard_error,
)

_LINEAR_WITHIN = 0.2  # errors are carried to first order, which needs a - b to be known this well
_NODE_SIGNIFICANCE = 4.0  # standard errors below 0, which show a second lobe
_FORMULA_ERROR = 100 * EPS  # relative, of a wave that is given as a formula
_NODE = nothing_trusted(
    "It has a node. With two channels, that needs formulas or a table in r with independent errors and a "
    "local T. So no radius is trusted."
)


def tensor_matrix(l: int) -> tuple[float, float, float]:
    """Return the matrix elements S_11, S_12 and S_22 of the tensor operator, for spin 1 and J = l + 1."""
    J = l + 1
    return -2 * (J - 1) / (2 * J + 1), 6 * np.sqrt(J * (J + 1)) / (2 * J + 1), -2 * (J + 2) / (2 * J + 1)


def _less_barrier(barrier: float, potential: Potential) -> Potential:
    """Return the potential for a higher l, whose centrifugal term is larger by barrier / r^2."""
    return replace(potential, estimate=potential.estimate + -barrier / potential.r**2)


@dataclass(frozen=True)
class Wave:
    """One of the two radial waves, with the size that it was given in."""

    given: InputState
    amplitude: float  # times its smooth state's function, this is the wave as the user gave it
    weight: float  # the root of the integral of that wave's square
    driven: bool = False  # whether it is w, which the tensor force makes from u

    def invert(self, kinematics: Kinematics, radii: Array) -> Potential:
        """Return the wave's own local equivalent, which need not be the smooth V that a forward fit expects.

        It has a pole at each node. And if V_T is singular at 0, w leaves 0 as if it had a lower l.
        """
        usual, table, factor = self.given.invert(kinematics, radii), self.given.table, kinematics.local_factor
        if table is None:
            return usual
        if not isinstance(table, RadialData):
            return usual.warned(_NODE) if table.outline.nodes else usual
        if (table.values < -_NODE_SIGNIFICANCE * table.sigma).any():
            return (
                differentiate(table, kinematics, radii)
                if factor and not table.noise.is_correlated
                else usual.warned(_NODE)
            )
        if self.driven and factor and usual.has_finding("wrong_l"):
            for l in table.l - 1, table.l - 2:
                if not (lower := invert_table(replace(table, l=l), kinematics, radii)).has_finding("wrong_l"):
                    return lower.transformed(
                        partial(_less_barrier, factor * (table.l * (table.l + 1) - l * (l + 1)))
                    )
        return usual

    def wave(self, alone: Potential) -> tuple[Array, Array]:
        """Return the wave at the radii of its own potential, `alone`, and its relative error there."""
        values = alone.u * alone.states[0].extent.norm
        table = self.given.table
        error: Array | float = _FORMULA_ERROR
        if isinstance(table, RadialData):
            error = np.interp(alone.r, table.r, table.sigma) / np.abs(values)
        elif table:
            error = table.typical_error * alone.peak / np.abs(alone.u)
        return self.amplitude * values, error + np.zeros(values.shape)


def _named(name: str, warnings: tuple[Finding, ...]) -> tuple[Finding, ...]:
    return tuple(warning.about(f"The wave {name}: ") for warning in warnings)


class CoupledChannels(InputState):
    """A state with the waves u and w. Its V is the central potential, and V_T is a further column."""

    def __init__(self, lower: Wave, upper: Wave, l: int, energy_error: float) -> None:
        self.lower, self.upper, self.l, self.energy_error = lower, upper, l, energy_error
        self.norm = float(np.hypot(lower.weight, upper.weight))
        # From the norm of u's state to that of both.
        self.amplitude = lower.amplitude * (self.norm / lower.weight)
        self.warnings = _named("u", lower.given.warnings) + _named("w", upper.given.warnings)

    @property
    def waves(self) -> tuple[InputState, ...]:
        return self.lower.given, self.upper.given

    @property
    def radii(self) -> Array | None:
        return self.lower.given.radii

    @property
    def extent(self) -> Extent | None:
        return self.lower.given.extent

    def u(self, r: Array) -> Array:
        return self.lower.given.u(r) * (self.lower.weight / self.norm)

    def invert(self, kinematics: Kinematics, radii: Array) -> Potential:
        of_u, of_w = self.lower.invert(kinematics, radii), self.upper.invert(kinematics, radii)

        def estimator(r: Array) -> Potential:
            with np.errstate(all="ignore"):
                return self._separated(of_u.evaluated_at(r), of_w.evaluated_at(r))

        return Potential.from_estimator(estimator, radii)

    def _modes(
        self, first: Potential, second: Potential, of_u: Array, of_w: Array, by_ratio: Array
    ) -> ErrorModes:
        """Return the error modes of of_u V_u + of_w V_w, whose derivative by w/u is `by_ratio`."""
        source = DATA if first.misfit else METHOD
        parts = [of_u * stacked(first.estimate.modes), of_w * stacked(second.estimate.modes)]
        parts.append(smooth_modes(first.r, np.abs(by_ratio), first.states[0].extent.width))
        table = self.lower.given.table
        if table and not table.noise.is_correlated:
            return {source: np.vstack(parts)}
        # Bounds add up. So do, at worst, the errors of waves that share their noise, as each is fitted alone.
        return {
            source: rescaled_modes(np.vstack(parts), np.sum([standard_error(part) for part in parts], axis=0))
        }

    def _separated(self, first: Potential, second: Potential) -> Potential:
        """Solve the two equations for V and V_T, given V_u as `first` and V_w as `second`."""
        (u, u_error), (w, w_error) = self.lower.wave(first), self.upper.wave(second)
        s11, s12, s22 = tensor_matrix(self.l)
        a, b = s11 + s12 * w / u, s22 + s12 * u / w
        gap = np.where(a == b, np.nan, a - b)
        tensor = (first.V - second.V) / gap
        central = first.V - a * tensor

        # A relative change e of w/u moves a by e (a - S_11), and b by -e (b - S_22).
        ratio_error = np.hypot(u_error, w_error)
        da, db = ratio_error * (a - s11), -ratio_error * (b - s22)
        central_modes = self._modes(first, second, -b / gap, a / gap, tensor * (b * da - a * db) / gap)
        tensor_error = standard_error(
            stacked(self._modes(first, second, 1 / gap, -1 / gap, tensor * (da - db) / gap))
        )

        shares = np.square([self.lower.weight / self.norm, self.upper.weight / self.norm])
        sign = np.sign(self.lower.amplitude * first.states[0].extent.norm)  # u's first lobe is positive
        potential = replace(
            first,
            u=sign * u / self.norm,
            estimate=Uncertain(central, central_modes),
            mean_kinetic=float(shares @ [first.mean_kinetic, second.mean_kinetic]),
            peak=first.peak * float(np.sqrt(shares[0])),
            method=" and ".join(dict.fromkeys([first.method, second.method])) + ", in two channels",
            states=(first.states[0], second.states[0]),
            warnings=_named("u", first.warnings) + _named("w", second.warnings),
            misfit=total_misfit(first.misfit, second.misfit),
            columns={"w": sign * w / self.norm, "V_T": tensor, "V_T_err": tensor_error},
        )
        # Judged by what u alone shows, so that a V or V_T that has run away cannot vouch for itself.
        size = np.minimum(first.scale(), second.scale())
        separated = is_narrow(np.maximum(potential.V_err, tensor_error), size)
        separated &= np.abs(da - db) < _LINEAR_WITHIN * np.abs(gap)
        trusted = first.trusted & second.trusted & separated
        return replace(potential, determined=trusted, needs_narrow_band=False).with_energy_error(
            self.energy_error
        )
