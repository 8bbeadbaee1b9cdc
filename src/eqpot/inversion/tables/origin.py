"""Whether a table leaves 0 with the power that its l needs, and where V is in doubt if it does not."""

from dataclasses import dataclass

import numpy as np

from eqpot.cautions import Caution
from eqpot.inversion.data import Data
from eqpot.inversion.potential import Potential
from eqpot.inversion.tables.points import Points
from eqpot.inversion.tables.power import leading_power
from eqpot.inversion.tables.radial import RadialData
from eqpot.inversion.tables.roughness import PRECISE_BELOW
from eqpot.physics.kinetic import Kinematics

# Powers over the one that l needs. A singular V explains those between the first two, and a core the highest.
_TOO_LOW, _TOO_HIGH, _HIGHEST = -0.65, 0.65, 3.5
# How far beyond its error a power may be from the one needed, and from a whole number.
_NEAR, _WHOLE = 0.25, 0.03
_SLIGHTEST = 1e-3  # a shortfall that the fit of the power does not make by itself; Dirac's is this from Z = 7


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
