"""From the process that fits a table of phi(k) to u, V and the band."""

from functools import cached_property

import numpy as np

from eqpot.arrays import Array
from eqpot.errors import InputError
from eqpot.inversion.momentum.forward import Forward
from eqpot.inversion.momentum.prior import REACH, Prior
from eqpot.inversion.momentum.process import fit_process, weighted
from eqpot.inversion.momentum.rows import MomentumRows
from eqpot.inversion.potential import Misfit, Potential, gaussian_draws
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.sinc import SincMesh
from eqpot.physics.state import State

_LARGEST_USEFUL_ERROR = 0.3  # scaled
_LEAST_ERROR = 1e-7  # scaled; the mesh and the priors' finite set of sines are no better
_CLEAR = 5.0  # times its error, u is known well enough to divide by it
_FARTHEST = 2.0  # times the last radius at which u is visible; past it the prior alone speaks
_FADED = 5.0  # times their errors, the last rows hold no more than noise
# The fit follows the smooth part of an interpolation's error, and leaves as little as 1/100 in the residuals.
_HIDDEN_BY_FIT = 100.0


class MomentumFit:
    def __init__(self, rows: MomentumRows, energy: float | None, kinematics: Kinematics) -> None:
        self.rows, self.energy, self.kinematics = rows, energy, kinematics
        self.length = 1 / rows.median_k
        motion = kinematics.checked_motion((kinematics.hbarc * rows.k) ** 2)
        if motion.min() < 0:
            raise InputError("A table in momentum space needs a T that is least at p = 0.")
        self.mean_kinetic = float(rows.probability @ motion)
        self.available = (energy or 0.0) - kinematics.rest
        self.shifts = [self.mean_kinetic]
        if energy is not None and self.available < 0:
            self.shifts.append(-self.available)  # y is then -V u, which is short-ranged if V is
        ranked = fit_process(rows, [motion + shift for shift in self.shifts])
        self.parts, self.best = weighted(ranked), ranked[0]
        self.plain = next(own for own in ranked if own.prior == Prior())  # too stiff to follow a misprint

    def phi_at(self, k: float) -> tuple[float, float]:
        """The value that a further row at k should have, and its error."""
        best, at = self.best, np.array([k])
        divisor = (
            self.kinematics.checked_motion((self.kinematics.hbarc * at) ** 2) + self.shifts[best.prior.shift]
        )
        design = Forward(at * self.length, self.rows.l)(best.prior)[0] / divisor
        noise = np.interp(k, self.rows.k, best.sigma)
        return float(design @ best.mean), float(np.hypot(np.linalg.norm(design @ best.root), noise))

    def _modes(self, prior: Prior, r: Array) -> Array:
        return prior.modes(r / self.length, self.rows.l)

    @cached_property
    def _mesh(self) -> SincMesh:
        """It resolves the sines, and reaches far enough each way for a u that goes as a power of r."""
        inner, outer = 1e-9 * self.length, 30 * REACH * self.length
        return SincMesh.spanning(centre=1.5 * self.length, width=1.2, step=0.016, inner=inner, outer=outer)

    @cached_property
    def _waves(self) -> list[Array]:
        """For each prior, u = (T + shift)^-1 y on the mesh: a column for each of its modes."""
        mesh = self._mesh
        kinetic = self.kinematics.matrix(mesh, self.rows.l)
        return [
            np.linalg.solve(
                kinetic + self.shifts[part.prior.shift] * np.eye(mesh.points),
                mesh.root_weights[:, None] * self._modes(part.prior, mesh.radii),
            )
            for _, part in self.parts
        ]

    @cached_property
    def state(self) -> State:
        coefficients = self._waves[0] @ self.best.mean
        return State(lambda r: self._mesh.expand(coefficients, r), self.energy, self.rows.l)

    def _each_prior(self, r: Array) -> tuple[Array, Array, Array]:
        """V = E + shift - y/u; a root of its covariance; and |u| over its error. A row is for one prior."""
        basis, curves, roots, clearness = self._mesh.basis(r), [], [], []
        for (_, part), waves in zip(self.parts, self._waves, strict=True):
            of_y, of_u = self._modes(part.prior, r), basis @ waves
            y, u = of_y @ part.mean, of_u @ part.mean
            curves.append(self.available + self.shifts[part.prior.shift] - y / u)
            roots.append(((y / u)[:, None] * of_u - of_y) @ part.root / u[:, None])
            clearness.append(np.abs(u) / np.linalg.norm(of_u @ part.root, axis=1))
        return np.array(curves), np.array(roots), np.array(clearness)

    @property
    def _innermost(self) -> float:
        """A table that is cut off says little within half its shortest wavelength, pi / (its last k).

        One that has faded into its noise leaves less unsaid, and holds down to 1 / (its last k).
        """
        faded = (np.abs(self.rows.phi) < _FADED * self.best.sigma)[-3:].all()
        return float((1.0 if faded else np.pi) / self.rows.k[-1])

    def _resampling_error(self, r: Array) -> Array:
        """The most that u could change, over |u|, if each row were off by an interpolation's error.

        That change is the error times the integral of r k^2 |j_l(k r)|, where |j_l(x)| is up to about 1/x.
        """
        error = _HIDDEN_BY_FIT * np.abs(self.best.pulls * self.best.sigma).max()
        change = error * (self.rows.k[-1] * self.length) ** 2 / 2
        return change / np.abs(self._mesh.expand(self._waves[0] @ self.best.mean, r))

    def at(self, r: Array, resampled: bool) -> Potential:
        weights = np.array([weight for weight, _ in self.parts])
        with np.errstate(all="ignore"):
            curves, roots, clearness = self._each_prior(r)
            V = weights @ curves
            # The covariance is root @ root.T: the scatter within each posterior, and that between them.
            root = np.hstack(np.sqrt(weights)[:, None, None] * np.dstack([roots, curves - V]))
            scale = np.abs(V - self.available) + self.mean_kinetic
            root = np.column_stack([root, _LEAST_ERROR * scale])
            if resampled:
                root = np.column_stack([root, self._resampling_error(r) * scale])
            error = np.linalg.norm(root, axis=1)
        resolved = (r > self._innermost) & (r < _FARTHEST * self.state.extent.last)
        useful = error < _LARGEST_USEFUL_ERROR * scale
        pulls = self.best.pulls * (self.best.noise if self.rows.stated_errors else 1.0)
        return Potential(
            r=r,
            u=self.state.u(r),
            V=V,
            V_err=error,
            trusted=resolved & useful & (clearness[0] > _CLEAR),
            energy=self.energy,
            mean_kinetic=self.mean_kinetic,
            peak=self.state.extent.peak,
            method="a Gaussian process fitted in momentum space",
            states=(self.state,),
            misfit=Misfit(float(pulls @ pulls), len(pulls)),
            deviations=gaussian_draws(root.T),
        )
