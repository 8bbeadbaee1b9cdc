"""Whether a table leaves r = 0 as r^(l + 1), and where V is in doubt if it does not."""

from dataclasses import dataclass, replace

import numpy as np

from eqpot.cautions import Caution
from eqpot.inversion.potential import Potential
from eqpot.inversion.tables.measurement import Measurement
from eqpot.inversion.tables.noise import PRECISE_BELOW, typical_noise
from eqpot.inversion.tables.power import leading_power
from eqpot.physics.kinetic import Kinematics

# Powers above l. Between the first two, a singular V explains them; past the third, a core is more likely.
_TOO_LOW, _TOO_HIGH, _HIGHEST = 0.35, 1.65, 4.5
_NEAR, _WHOLE = 0.25, 0.03  # how far beyond its error a power may be from l + 1, and from a whole number


@dataclass(frozen=True)
class WrongPower:
    """u goes as r^power, which another l or a mix-up of u and R would explain."""

    power: float
    l: int
    sure: bool  # in a noisy table, a steep rise may be a soft core, which only the forward fit can tell

    @property
    def warning(self) -> Caution:
        if self.power < self.l + 1:
            cause = "Is the column R = u/r, given as u? Or is l too high?"
            cause += " A well that ends before the first row also has this effect."
        else:
            cause = "Is the column u = r R, given as R? Or is l too low? A hard core also has this effect."
        found = f"Near r = 0 the table's u goes as r^{round(self.power, 1) + 0:g}"
        text = f"{found}, but l = {self.l} needs r^{self.l + 1}. {cause}"
        return Caution(
            "wrong_l", f"{text} V is not trusted where such a mistake would move it." if self.sure else text
        )

    def distrust(self, curve: Potential, kinematics: Kinematics) -> Potential:
        """The curve, trusted only where the mistake would move V by less than V_err.

        Another l changes p^2 by its barrier. A factor r changes it by 2 u'/(r u), which is about 2 k/r.
        """
        if not self.sure:
            return curve
        power, r = round(self.power), curve.r
        k = 1 / curve.states[0].extent.centre
        change = abs(power * (power - 1) - self.l * (self.l + 1)) / r**2
        if abs(power - self.l - 1) == 1:
            change = np.maximum(change, 2 * k / r)
        p2 = (kinematics.hbarc * k) ** 2
        shift = np.abs(kinematics.motion(p2 + kinematics.hbarc**2 * change) - kinematics.motion(p2))
        return replace(curve, trusted=curve.trusted & (shift < curve.V_err))


def wrong_power(table: Measurement, local: bool = True) -> WrongPower | None:
    """With a local T, a power that is not whole comes from a term 1/r^2 in V, and is no mistake."""
    found, l = None if table.walls[0] else leading_power(table.rows), table.l
    if found is None or found.allows(l + 1, _NEAR):
        return None
    whole = found.allows(round(found.value), _WHOLE)
    too_low = found.value < l + _TOO_LOW and (whole or not local or found.value < _TOO_LOW)
    too_high = l + _TOO_HIGH < found.value < l + _HIGHEST and (whole or not local)
    return (
        WrongPower(found.value, l, too_low or typical_noise(table.u, table.sigma) < PRECISE_BELOW)
        if too_low or too_high
        else None
    )
