"""A state that is given as a function phi(k).

T is diagonal in k, so u and T u are two Fourier-Bessel integrals.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from eqpot.arrays import EPS, Array, Radial, sample
from eqpot.errors import InputError
from eqpot.inversion.exact.state import LARGEST_CONVERGED_ERROR, invert_state
from eqpot.inversion.input_state import InputState
from eqpot.inversion.momentum.transform import Interpolant, to_radial
from eqpot.physics.extent import VISIBLE, Extent
from eqpot.physics.kinetic import Kinematics
from eqpot.physics.state import State
from eqpot.potential.potential import Potential
from eqpot.uncertainty.error_source import METHOD
from eqpot.uncertainty.trust import EVERYWHERE, Finding
from eqpot.uncertainty.uncertain import Uncertain, smooth_modes

_SURVEY = np.geomspace(1e-15, 1e15, 1500)  # the k at which phi is first looked at, in any unit
_SURVEY_MARGIN = 1.1  # two of its steps
_NEGLIGIBLE = 1e-30  # of the largest k^3 |phi|; T, which multiplies it, cannot make up for so much
_LEFT_OUT = 1e-20  # the probability of the momenta that are too low to count
_FADED = 1e-6  # the probability per log k at the survey's ends, below which the state is normalisable
_MIN_SIGNIFICANCE = 100  # over so many of its errors, u has two digits
_TABLE_POINTS = 600  # half of them by log r and half by r: a spline through them has about ten digits

_POWER_TOLERANCE = 0.6  # the mistakes that are looked for change the power by a whole number


def _surveyed(phi: Radial) -> Array:
    """Return phi on the survey, with 0 where it has no value. Refuse a state that cannot be normalised."""
    values = sample(phi, _SURVEY)
    finite = np.isfinite(values)
    values = np.where(finite, values, 0.0)
    if not values.any():
        raise InputError("The wave function is zero, or has no real value, at every momentum.")
    density = (values / np.abs(values).max()) ** 2 * _SURVEY**3
    borders = np.flatnonzero(np.diff(finite))
    if (density[[0, -1, *borders, *(borders + 1)]] > _FADED * density.max()).any():
        raise InputError(
            "The state is not normalisable: the integral of p^2 phi^2 must be finite, and phi must have a "
            "real value wherever it counts."
        )
    return values


def _check_origin(phi: Radial, median_k: float, l: int) -> tuple[Finding, ...]:
    """Return a finding unless phi goes as k^l near 0, as it does for every state that falls off quickly in r.

    Several k are tried, as a halo shows the power late, and a rounded constant spoils it early.
    """
    k = median_k * np.array([1e-2, 1e-3, 1e-4, 1e-5])
    with np.errstate(all="ignore"):
        powers = np.log2(np.abs(phi(2 * k) / phi(k)))
    power = float(min(powers[np.isfinite(powers)], key=lambda power: abs(power - l), default=l))
    if abs(power - l) <= _POWER_TOLERANCE:
        return ()
    text = (
        f"Near p = 0, phi goes as p^{round(power, 1) + 0:g}, but l = {l} needs p^{l}. Check l, and that this "
        "is phi itself and not p times phi."
    )
    return (Finding("wrong_l", text, EVERYWHERE),)


class MomentumFormula(InputState):
    def __init__(self, phi: Radial, energy: float | None, l: int, energy_error: float) -> None:
        self.energy, self.l, self.energy_error = energy, l, energy_error
        values = _surveyed(phi)
        peak = float(np.abs(values).max())
        self.size = 2 / np.pi * peak  # times its function, this is the u whose transform is phi as given

        def scaled(k: Array) -> Array:
            return np.nan_to_num(sample(phi, k) / peak, posinf=0, neginf=0)

        density, reach = (values / peak) ** 2 * _SURVEY**3, np.abs(values / peak) * _SURVEY**3
        self.probability = density / density.sum()  # of each step of the survey
        low, self.median_k = np.interp([_LEFT_OUT, 0.5], np.cumsum(self.probability), _SURVEY)
        high = _SURVEY[reach > _NEGLIGIBLE * reach.max()][-1]
        self.phi = Interpolant(scaled, low / _SURVEY_MARGIN, self.median_k, high * _SURVEY_MARGIN)
        self.warnings = _check_origin(scaled, self.median_k, l)

    def _clear_of_error(self, r: Array) -> tuple[Array, Array]:
        """Return r and u between the first and the last radius at which u stands clear of its error."""
        (u,), (error,) = to_radial(self.phi, [np.ones_like], self.l, r)
        clear = np.flatnonzero(np.abs(u) > _MIN_SIGNIFICANCE * error)
        if len(clear) < len(r) / 20:
            raise InputError("Its Fourier-Bessel integral does not converge. Has phi a step or a pole?")
        return r[clear[0] : clear[-1] + 1], u[clear[0] : clear[-1] + 1]

    @cached_property
    def _tabulated(self) -> tuple[Array, Array]:
        """r and u, at radii that are evenly spaced in log r plus a term that crowds them into the body."""
        r, u = self._clear_of_error(np.geomspace(1e-5, 1e4, 180) / self.median_k)
        body = r[np.abs(u) > VISIBLE**2 * np.abs(u).max()][-1]
        fine = np.geomspace(r[0], r[-1], 20_000)
        position = np.log(fine / r[0]) / np.log(r[-1] / r[0]) + np.tanh(fine / body)
        even = np.linspace(position[0], position[-1], _TABLE_POINTS)
        return self._clear_of_error(np.interp(even, position, fine))

    def _spline(self, every: int) -> State:
        """Return the state as a spline through every so many of the tabulated values."""
        from scipy.interpolate import make_interp_spline

        r, u = (column[::every] for column in self._tabulated)
        spline = make_interp_spline(np.log(r), u, k=7)

        def function(at: Array) -> Array:
            inner = np.minimum(at / r[0], 1) ** (self.l + 1)
            return np.where(at <= r[-1], spline(np.log(np.clip(at, r[0], r[-1]))) * inner, 0.0)

        return State(function, self.energy, self.l, self.energy_error)

    @cached_property
    def state(self) -> State:
        """u through its values at many radii. It serves plots and integrals, for which that is plenty."""
        return self._spline(every=1)

    @property
    def extent(self) -> Extent:
        return self.state.extent

    def u(self, r: Array) -> Array:
        return self.state.u(r)

    def invert(self, kinematics: Kinematics, radii: Array) -> Potential:
        if kinematics.running_masses:  # T is then not diagonal in k; a coarser spline shows this one's error
            state = replace(self.state, alternates=(self._spline(every=2),))
            return Potential.from_estimator(partial(invert_state, state, kinematics), radii)

        def motion(k: Array) -> Array:
            return kinematics.checked_motion((kinematics.hbarc * k) ** 2)

        # K only sets a scale. It is infinite for a zero-range state, so the highest momenta are left out.
        counted = (self.phi.low < _SURVEY) & (min(self.phi.high, 1e4 * self.median_k) > _SURVEY)
        mean_kinetic = abs(float(self.probability[counted] @ motion(_SURVEY[counted])))
        available = (self.energy or 0.0) - kinematics.rest

        def estimator(r: Array) -> Potential:
            """V = E - (T u)(r) / u(r)."""
            (u, Tu), (u_error, Tu_error) = to_radial(self.phi, [np.ones_like, motion], self.l, r)
            known_u = np.where(np.abs(u) > _MIN_SIGNIFICANCE * u_error, u, np.nan)
            kinetic = Tu / known_u
            error = (Tu_error + np.abs(kinetic) * u_error) / np.abs(known_u) + 4 * EPS * abs(available)
            return Potential(
                r=r,
                u=u / self.extent.norm,
                estimate=Uncertain(available - kinetic, {METHOD: smooth_modes(r, error, self.extent.width)}),
                determined=error < LARGEST_CONVERGED_ERROR * (np.abs(kinetic) + mean_kinetic),
                energy=self.energy,
                rest=kinematics.rest,
                mean_kinetic=mean_kinetic,
                peak=self.extent.peak,
                method="Fourier-Bessel integrals",
                states=(self.state,),
            ).with_energy_error(self.energy_error)

        return Potential.from_estimator(estimator, radii)
