"""The one entry to the inversion: from one or more states of any kind to their potential."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from eqpot.arrays import Array
from eqpot.cautions import NOTHING_TRUSTED, Caution
from eqpot.errors import InputError
from eqpot.inversion.combine import Average, judged_together
from eqpot.inversion.continuation import continued
from eqpot.inversion.curve import Curve, Draw
from eqpot.inversion.given import Given
from eqpot.inversion.potential import Estimator, Potential
from eqpot.inversion.ripples import ripple_warnings
from eqpot.limits import MAX_DRAWS
from eqpot.physics.kinetic import Kinematics


@dataclass(frozen=True, eq=False, repr=False)
class Inversion(Potential):
    """A Potential that can also be asked at any other radii, drawn from and solved."""

    estimator: Estimator | None = None  # None for values on one mesh

    @classmethod
    def of(cls, potential: Potential, estimator: Estimator | None) -> "Inversion":
        return cls(
            **{own.name: getattr(potential, own.name) for own in fields(Potential)}, estimator=estimator
        )

    @cached_property
    def continuation(self) -> Curve | None:
        """None if too little of V is trusted."""
        return continued(self.estimator, self) if self.estimator else None

    @property
    def curve(self) -> Curve:
        if self.continuation is None:
            raise InputError(
                "Too little of this potential is trusted to make a function of it. See its warnings."
            )
        return self.continuation

    @property
    def steps(self) -> tuple[float, ...]:
        """Where V or its slope jumps. The solver puts an edge at each."""
        return self.curve.steps

    def __call__(self, r: ArrayLike) -> Array:
        """V at any radii: bridged over nodes, and continued past the radii that the state fixes."""
        return self.curve(r)

    def draws(self, count: int = 100, seed: int | None = None) -> list[Draw]:
        """Random potentials, each a function of r, that scatter about V with its correlated errors."""
        if not (isinstance(count, Integral) and 0 < count <= MAX_DRAWS):
            raise InputError(f"count must be a whole number from 1 to {MAX_DRAWS}, but is {count!r}.")
        numbers = self.curve.drawn(count, seed).numbers
        assert numbers is not None
        return [Draw(self.curve, own) for own in numbers]


def _of_a_list(
    givens: Sequence[Given], estimators: Sequence[Estimator], kinematics: Kinematics, radii: Array
) -> tuple[Potential, Estimator]:
    """The states are judged, and their energies aligned, once: at the given radii."""
    alone = [estimator(radii) for estimator in estimators]
    if joint := givens[0].joined(givens, kinematics):
        together = judged_together(joint(radii), alone)
        agree = all(warning.kind != "states_disagree" for warning in together.warnings)
        return together, lambda r: joint(r).trusted_only(agree)
    average = Average(alone)
    return average.of(alone), lambda r: average.of([estimator(r) for estimator in estimators])


def invert_states(givens: Sequence[Given], kinematics: Kinematics, radii: Array) -> Inversion:
    estimators = [given.estimator(kinematics) for given in givens]
    if len(givens) == 1:
        potential, estimator = estimators[0](radii), estimators[0]
    else:
        potential, estimator = _of_a_list(givens, estimators, kinematics, radii)
    warnings: list[Caution] = []
    for k, (given, own_estimator, own) in enumerate(zip(givens, estimators, potential.each, strict=True)):
        ripples = ripple_warnings(own_estimator, own) if given.may_be_truncated else []
        warnings += [
            warning.about_state(k, len(givens)) for warning in (*given.warnings, *own.warnings, *ripples)
        ]
    warnings += potential.warnings if potential.alone else ()
    if not potential.trusted.any() and all(warning.kind != NOTHING_TRUSTED for warning in warnings):
        warnings.append(Caution(NOTHING_TRUSTED, "No radius is trusted: V is not determined at any of them."))
    return Inversion.of(replace(potential, warnings=tuple(warnings)), estimator)


def node_count(
    state_of: Potential, estimator: Estimator | None, faint: float = 0.02, clear: float = 0.2
) -> int:
    """In shares of the peak of u, a lobe under `faint` is a wiggle, and one over `clear` is real.

    Noise may add a lobe between the two, but V is then not trusted anywhere in it.
    """
    state = state_of.states[0]
    first, last = state.extent.first, state.extent.last
    r = np.union1d(np.linspace(first, last, 600), np.geomspace(first, last, 600))
    u = state.u(r)
    heights = np.abs(u) / np.abs(u).max()

    def is_real(lobe: Array) -> bool:
        if faint < heights[lobe].max() < clear and state_of.misfit and estimator:
            return bool(estimator(r[lobe]).trusted.any())
        return bool(heights[lobe].max() > faint)

    lobes = np.split(np.arange(len(r)), 1 + np.flatnonzero(np.diff(u > 0)))
    return int(np.count_nonzero(np.diff([u[lobe[0]] > 0 for lobe in lobes if is_real(lobe)])))
