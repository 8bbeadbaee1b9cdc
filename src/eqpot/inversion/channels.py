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
from eqpot.inversion.input_state import Given
from eqpot.inversion.tables.data import Data
from eqpot.inversion.tables.given import TabulatedState
from eqpot.inversion.tables.radial import RadialData
from eqpot.physics.extent import Extent
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Estimator, Potential, total_misfit
from eqpot.uncertainty.error_source import DATA, METHOD
from eqpot.uncertainty.trust import NOTHING_TRUSTED, Caution
from eqpot.uncertainty.uncertain import Errors, is_useful, of_unknown_shape, scaled_to, size_of, stacked

_LINEAR_WITHIN = 0.2  # errors are carried to first order, which needs a - b to be known this well
_CLEAR_OF_NOISE = 4.0  # standard errors below 0, which show a second lobe
_NODE = Caution(
    NOTHING_TRUSTED,
    "It has a node. With two channels, that needs formulas or a table in r with independent errors and a "
    "local T. So no radius is trusted.",
)
_FORMULA_ERROR = 100 * EPS  # relative, of a wave that is given as a formula


def tensor_matrix(l: int) -> tuple[float, float, float]:
    """S_11, S_12 and S_22 for spin 1 and J = l + 1."""
    J = l + 1
    return -2 * (J - 1) / (2 * J + 1), 6 * np.sqrt(J * (J + 1)) / (2 * J + 1), -2 * (J + 2) / (2 * J + 1)


def _doubts_l(estimator: Estimator, table: Data) -> bool:
    return any(warning.kind == "wrong_l" for warning in estimator(table.x[:1]).warnings)


def _less_barrier(estimator: Estimator, barrier: float, r: Array) -> Potential:
    """The potential for a higher l, whose centrifugal term is larger by barrier / r^2."""
    potential = estimator(r)
    return replace(potential, V=potential.V - barrier / r**2)


@dataclass(frozen=True)
class Wave:
    given: Given
    amplitude: float  # times its smooth state's function, this is the wave as the user gave it
    weight: float  # the root of the integral of that wave's square
    driven: bool = False  # whether it is w, which the tensor force makes from u

    def estimator(self, kinematics: Kinematics) -> Estimator:
        """A wave's own equivalent need not be the smooth V that the usual reading of a table expects.

        It has a pole at each node. And if V_T is singular at 0, w leaves 0 as if it had a lower l.
        """
        table, local = self.given.table, kinematics.local_factor is not None
        if table is None:
            return self.given.estimator(kinematics)
        from eqpot.inversion.tables.differentiate import inversion as direct

        usual = self.given.estimator(kinematics)
        in_r = isinstance(table, RadialData)
        has_node = (table.values < -_CLEAR_OF_NOISE * table.sigma).any() if in_r else table.sketch.nodes > 0
        if has_node and local and isinstance(table, RadialData) and not table.noise.is_correlated:
            return direct.estimator(table, kinematics)
        if has_node:
            return lambda r: usual(r).trusted_only(False).warned(_NODE)
        if self.driven and local and in_r and _doubts_l(usual, table):
            for l in table.l - 1, table.l - 2:
                lower = TabulatedState(replace(table, l=l)).estimator(kinematics)
                if not _doubts_l(lower, table):
                    barrier = (kinematics.local_factor or 0.0) * (table.l * (table.l + 1) - l * (l + 1))
                    return partial(_less_barrier, lower, barrier)
        return usual

    def wave(self, alone: Potential) -> tuple[Array, Array]:
        """The wave at the radii of its own inversion, and its relative error there."""
        values = alone.u * alone.states[0].extent.norm
        table = self.given.table
        error: Array | float = _FORMULA_ERROR
        if isinstance(table, RadialData):
            error = np.interp(alone.r, table.r, table.sigma) / np.abs(values)
        elif table:
            error = table.typical_error * alone.peak / np.abs(alone.u)
        return self.amplitude * values, error + np.zeros(values.shape)


def _named(name: str, warnings: tuple[Caution, ...]) -> tuple[Caution, ...]:
    return tuple(Caution(warning.kind, f"The wave {name}: {warning}") for warning in warnings)


class CoupledChannels(Given):
    def __init__(self, lower: Wave, upper: Wave, l: int, energy_error: float) -> None:
        self.lower, self.upper, self.l, self.energy_error = lower, upper, l, energy_error
        self.norm = float(np.hypot(lower.weight, upper.weight))
        # From the norm of u's state to that of both.
        self.amplitude = lower.amplitude * (self.norm / lower.weight)
        self.warnings = _named("u", lower.given.warnings) + _named("w", upper.given.warnings)

    @property
    def waves(self) -> tuple[Given, ...]:
        return self.lower.given, self.upper.given

    @property
    def radii(self) -> Array | None:
        return self.lower.given.radii

    @property
    def extent(self) -> Extent | None:
        return self.lower.given.extent

    def u(self, r: Array) -> Array:
        return self.lower.given.u(r) * (self.lower.weight / self.norm)

    def estimator(self, kinematics: Kinematics) -> Estimator:
        of_u, of_w = self.lower.estimator(kinematics), self.upper.estimator(kinematics)

        def at(radii: Array) -> Potential:
            first, second = of_u(radii), of_w(radii)
            with np.errstate(all="ignore"):
                return self._separated(first, second)

        return at

    def _errors(
        self, first: Potential, second: Potential, of_u: Array, of_w: Array, by_ratio: Array
    ) -> Errors:
        """Of of_u V_u + of_w V_w, which the error of w/u changes by `by_ratio`."""
        source = DATA if first.misfit else METHOD
        parts = [of_u * stacked(first.errors), of_w * stacked(second.errors)]
        parts.append(of_unknown_shape(first.r, np.abs(by_ratio), first.states[0].extent.width))
        table = self.lower.given.table
        if table and not table.noise.is_correlated:
            return {source: np.vstack(parts)}
        # Bounds add up. So do, at worst, the errors of waves that share their noise, as each is fitted alone.
        return {source: scaled_to(np.vstack(parts), np.sum([size_of(part) for part in parts], axis=0))}

    def _separated(self, first: Potential, second: Potential) -> Potential:
        (u, u_error), (w, w_error) = self.lower.wave(first), self.upper.wave(second)
        s11, s12, s22 = tensor_matrix(self.l)
        a, b = s11 + s12 * w / u, s22 + s12 * u / w
        gap = np.where(a == b, np.nan, a - b)
        tensor = (first.V - second.V) / gap
        central = first.V - a * tensor

        # A relative change e of w/u moves a by e (a - S_11), and b by -e (b - S_22).
        ratio_error = np.hypot(u_error, w_error)
        da, db = ratio_error * (a - s11), -ratio_error * (b - s22)
        central_errors = self._errors(first, second, -b / gap, a / gap, tensor * (b * da - a * db) / gap)
        tensor_error = size_of(
            stacked(self._errors(first, second, 1 / gap, -1 / gap, tensor * (da - db) / gap))
        )

        shares = np.square([self.lower.weight / self.norm, self.upper.weight / self.norm])
        sign = np.sign(self.lower.amplitude * first.states[0].extent.norm)  # u's first lobe is positive
        potential = replace(
            first,
            u=sign * u / self.norm,
            V=central,
            errors=central_errors,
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
        separated = is_useful(np.maximum(potential.V_err, tensor_error), size)
        separated &= np.abs(da - db) < _LINEAR_WITHIN * np.abs(gap)
        trusted = first.trusted & second.trusted & separated
        return replace(potential, trusted=trusted).with_energy_error(self.energy_error)
