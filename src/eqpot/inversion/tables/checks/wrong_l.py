"""Whether a table leaves 0 with the power that its l needs, and where V is in doubt if it does not."""

from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.checks import Fault
from eqpot.inversion.tables.checks.leading_power import leading_power
from eqpot.inversion.tables.data import Data, Points
from eqpot.inversion.tables.forward_fit.inversion import FreeFit
from eqpot.inversion.tables.noise_estimate import PRECISE_BELOW
from eqpot.inversion.tables.radial import RadialData
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Potential
from eqpot.uncertainty.trust import Caution

# Powers over the one that l needs. A singular V explains those between the first two, and a core the highest.
_TOO_LOW, _TOO_HIGH, _HIGHEST = -0.65, 0.65, 3.5
# How far beyond its error a power may be from the one needed, and from a whole number.
_NEAR, _WHOLE = 0.25, 0.03
_SLIGHTEST = 1e-3  # a shortfall that the fit of the power does not make by itself; Dirac's is this from Z = 7

# The odds by which another l must win. A hard core of just the right shape imitates a higher l, so even the
# right one wins only by the prior odds against such a core. Nothing in the prior imitates a lower l.
_ODDS_FOR_HIGHER, _ODDS_FOR_LOWER = 4.0, 20.0
_FURTHEST = 3  # values of l that are tried on either side
_FOOT = 0.25  # of the peak: the state's inner flank, where a centrifugal barrier would show
_MUCH = 0.25  # of a barrier; the true potential's own slope may hide the rest


def other_cause(table: Data, too_low: bool) -> str:
    """Besides a wrong l."""
    if not isinstance(table, RadialData):
        return "Or is the column not phi itself, but p times phi?"
    if too_low:
        return "Or is the column R = u/r, given as u? A well that ends before the first row acts alike."
    return "Or is the column u = r R, given as R? A hard core also has this effect."


@dataclass(frozen=True)
class WrongPower:
    table: Data
    power: float
    warning: Caution
    sure: bool  # in a noisy table, a steep rise may be a soft core, which only the forward fit can tell

    def distrust(self, curve: Potential, kinematics: Kinematics) -> Potential:
        """The curve, trusted only where the mistake would move V by less than its error.

        Another l changes p^2 by its barrier. A factor r changes it by 2 u'/(r u), which is about 2 k/r.
        """
        if not self.sure:
            return curve
        if not isinstance(self.table, RadialData):
            return curve.trusted_only(False)
        power, r, l = round(self.power), curve.r, self.table.l
        k = 1 / curve.states[0].extent.centre
        change = abs(power * (power - 1) - l * (l + 1)) / r**2
        if abs(power - l - 1) == 1:
            change = np.maximum(change, 2 * k / r)
        p2 = (kinematics.hbarc * k) ** 2
        shift = np.abs(kinematics.motion(p2 + kinematics.hbarc**2 * change) - kinematics.motion(p2))
        return curve.trusted_only(shift < curve.shape_error)


def wrong_power(table: Data, kinematics: Kinematics) -> WrongPower | None:
    """In r and with a local T, a power that is not whole comes from a term 1/r^2 in V, and is no mistake."""
    points = Points.of(table)
    if table.walls[0] or (found := leading_power(points.only(points.x >= table.x[table.x > 0][0]))) is None:
        return None
    needed, excess = table.power, found.value - table.power
    by_potential = isinstance(table, RadialData) and kinematics.local_factor is not None

    def seen(digits: int) -> str:
        goes = f"the table's {table.wave} goes as {table.axis}^{round(found.value, digits) + 0:g}"
        return f"Near {table.axis} = 0 {goes}, but l = {table.l} needs {table.axis}^{needed}."

    if found.allows(needed, _NEAR):
        is_precise = table.typical_error < PRECISE_BELOW
        if not (by_potential and is_precise) or excess > 0 or found.allows(needed, _SLIGHTEST):
            return None
        text = (
            f"{seen(4)} So V is more singular than 1/r, or u is the large component of a Dirac orbital. V "
            "is then only the potential that gives this u in a Schroedinger equation."
        )
        return WrongPower(table, found.value, Caution("singular_origin", text), sure=False)
    explained = by_potential and not found.allows(round(found.value), _WHOLE)
    too_low = excess < _TOO_LOW and (not explained or found.value < 1 + _TOO_LOW)
    if not too_low and not (_TOO_HIGH < excess < _HIGHEST and not explained):
        return None
    sure = too_low or table.typical_error < PRECISE_BELOW or not isinstance(table, RadialData)
    text = f"{seen(1)} Is l too {'high' if too_low else 'low'}? {other_cause(table, too_low)}"
    consequence = " V is not trusted where such a mistake would move it." if sure else ""
    return WrongPower(table, found.value, Caution("wrong_l", text + consequence), sure)


def _radii(fit: FreeFit) -> Array:
    sketch = fit.model.tables[0].sketch
    return np.geomspace(min(sketch.first, sketch.state.extent.crest / 4), sketch.last, 200)


def _flank(fit: FreeFit) -> Array:
    """The radii of the state's foot and of its peak."""
    r = _radii(fit)
    size = np.abs(fit.states[0].function(r))
    return r[[np.argmax(size > _FOOT * size.max()), size.argmax()]]


def _rise(fit: FreeFit, flank: Array) -> float:
    return float(np.diff(fit.potential(flank))[0])


def _direction(fit: FreeFit, flank: Array) -> int:
    """1 if V holds much of the barrier of a higher l, -1 if it cancels much of its own, and else 0."""
    (table,), kinematics, rise = fit.model.tables, fit.model.kinematics, _rise(fit, flank)

    def barrier(l: int) -> float:
        """Its rise along the flank, with p = (l + 1/2) / r, which suits any T."""
        return float(np.diff(kinematics.checked_motion((kinematics.hbarc * (l + 0.5) / flank) ** 2))[0])

    for direction in (1, -1) if table.l else (1,):
        change = barrier(table.l + direction) - barrier(table.l)
        if rise * change > _MUCH * change**2:
            return direction
    return 0


def _winner(fit: FreeFit) -> FreeFit | None:
    """The fit of another l, if the next l beats the stated one. It goes on while the evidence rises."""
    (table,), best, flank = fit.model.tables, fit, _flank(fit)
    direction = _direction(fit, flank)
    l, margin = table.l + direction, np.log(_ODDS_FOR_HIGHER if direction > 0 else _ODDS_FOR_LOWER)
    while direction and l >= 0 and abs(l - table.l) <= _FURTHEST:
        rival = FreeFit.of([replace(table, l=l)], fit.model.kinematics)
        if rival.smooth_log_evidence <= best.smooth_log_evidence + margin:
            break
        best, l, margin = rival, l + direction, 0.0
    # A rival whose own V has a core explains nothing. A massless particle's barrier goes as 1/r, for one, so
    # a lower l can always put it into V instead.
    allowed_fall = 0.0 if direction > 0 else abs(_rise(fit, flank))
    return best if best is not fit and _rise(best, flank) > -allowed_fall else None


def wrong_l(fit: FreeFit) -> Fault | None:
    (table,) = fit.model.tables
    if table.walls[0] or (rival := _winner(fit)) is None:
        return None
    l = rival.model.tables[0].l

    def acts_at(radii: Array) -> Array:
        """Inside the last radius at which the two values of l give different potentials."""
        ours, theirs = fit.at(_radii(fit)), rival.at(_radii(fit))
        differ = ours.trusted & (np.abs(ours.V - theirs.V) > ours.shape_error)
        return radii <= ours.r[differ].max(initial=0.0)

    text = (
        f"The data suit l = {l} better than l = {table.l}, so V is not trusted where the two differ. "
        f"Is l right? {other_cause(table, too_low=l < table.l)}"
    )
    return Fault(Caution("wrong_l", text), acts_at)
