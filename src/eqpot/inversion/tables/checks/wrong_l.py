"""Whether a table belongs to another l, or holds R where it should hold u.

Either mistake changes the power of r with which u leaves 0. Any such table can still be inverted, to a V that
holds the difference of the centrifugal terms. So the stated l is compared with its rivals in two ways:

- by the power that the first rows show, which is decisive for precise rows and for a power that is too low;
- by the evidence of a forward fit. No kernel of the prior goes as 1/r^2, so the right l makes noisy data more
  probable than a wrong one. Edges are left out of that comparison, since one could stand in for a barrier.
"""

from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.tables.checks import Fault
from eqpot.inversion.tables.checks.leading_power import leading_power
from eqpot.inversion.tables.data import PRECISE_BELOW, Data, Points
from eqpot.inversion.tables.forward_fit.inversion import ForwardFit
from eqpot.inversion.tables.radial import RadialData
from eqpot.physics.kinetic import Kinematics
from eqpot.potential.potential import Potential
from eqpot.uncertainty.trust import EVERYWHERE, Finding, Ranges

# The measured power less the one that l needs. A singular V explains those between the first two, and a
# repulsive core those over the last.
_TOO_LOW, _TOO_HIGH, _HIGHEST = -0.65, 0.65, 3.5
# How far, beyond its error, a power may be from the needed one, and from a whole one.
_NEAR, _WHOLE = 0.25, 0.03
_SLIGHTEST = 1e-3  # a shortfall that the fit of the power does not make by itself; Dirac's is this from Z = 7

# The Bayes factor by which another l must win. A hard core of just the right shape imitates a higher l, so
# even the right one wins only by the prior odds against such a core. Nothing in the prior imitates a lower l.
_ODDS_FOR_HIGHER, _ODDS_FOR_LOWER = 4.0, 20.0
_FURTHEST = 3  # values of l that are tried on either side
_FOOT = 0.25  # of the peak; from here to the peak is the inner flank, where a centrifugal barrier would show
# V must hold so much of a barrier for a rival to be fitted; its own slope hides the rest.
_SHARE_OF_BARRIER = 0.25


def _other_cause(table: Data, too_low: bool) -> str:
    """Return a sentence on what else, besides a wrong l, would explain the power."""
    if not isinstance(table, RadialData):
        return "Or is the column not phi itself, but p times phi?"
    if too_low:
        return "Or is the column R = u/r, given as u? A well that ends before the first row acts alike."
    return "Or is the column u = r R, given as R? A hard core also has this effect."


def _where_it_matters(potential: Potential, change: Array) -> Ranges:
    """Return the range from 0 to the last trusted radius where a rival reading moves V by over its error."""
    return ((0.0, float(potential.r[potential.trusted & (change > potential.shape_error)].max(initial=0.0))),)


def _change_by_power(table: Data, power: int, potential: Potential, kinematics: Kinematics) -> Array:
    """Estimate how much V would change if the table's power were right.

    Another l changes p^2 by its barrier. A factor r changes p^2 by 2 u'/(r u), which is about 2 k/r.
    """
    r, k, l = potential.r, 1 / potential.states[0].extent.centre, table.l
    change = abs(power * (power - 1) - l * (l + 1)) / r**2
    if abs(power - l - 1) == 1:
        change = np.maximum(change, 2 * k / r)
    p2 = (kinematics.hbarc * k) ** 2
    return np.abs(kinematics.motion(p2 + kinematics.hbarc**2 * change) - kinematics.motion(p2))


def wrong_power(table: Data, potential: Potential, kinematics: Kinematics) -> Finding | None:
    """Compare the power that a table's first rows show with the one that its l needs.

    In r and with a local T, a power that is not whole comes from a term 1/r^2 in V, and is no mistake.
    """
    points = Points.of(table)
    if table.walls[0] or (power := leading_power(points.only(points.x >= table.x[table.x > 0][0]))) is None:
        return None
    needed, excess, is_precise = table.power, power.value - table.power, table.typical_error < PRECISE_BELOW
    in_r = table.axis == "r"
    may_be_singular = in_r and kinematics.local_factor is not None

    def seen(digits: int) -> str:
        goes = f"the table's {table.wave} goes as {table.axis}^{round(power.value, digits) + 0:g}"
        return f"Near {table.axis} = 0 {goes}, but l = {table.l} needs {table.axis}^{needed}."

    if power.allows(needed, _NEAR):
        if not (may_be_singular and is_precise) or excess > 0 or power.allows(needed, _SLIGHTEST):
            return None
        text = (
            f"{seen(4)} So V is more singular than 1/r, or u is the large component of a Dirac orbital. V "
            "is then only the potential that gives this u in a Schroedinger equation."
        )
        return Finding("singular_origin", text)
    explained = may_be_singular and not power.allows(round(power.value), _WHOLE)
    too_low = excess < _TOO_LOW and (not explained or power.value < 1 + _TOO_LOW)
    # A steep rise of noisy rows in r may be a soft core, which only the evidence can tell.
    too_high = _TOO_HIGH < excess < _HIGHEST and not explained and (is_precise or not in_r)
    if not (too_low or too_high):
        return None
    text = (
        f"{seen(1)} Is l too {'high' if too_low else 'low'}? {_other_cause(table, too_low)} "
        f"V is not trusted where "
        "such a mistake would move it."
    )
    if not in_r:
        return Finding("wrong_l", text, EVERYWHERE)
    at_rows = potential.evaluated_at(table.x[:: 1 + len(table.x) // 2000])
    change = _change_by_power(table, round(power.value), at_rows, kinematics)
    return Finding("wrong_l", text, _where_it_matters(at_rows, change))


def _rival_direction(fit: ForwardFit, flank: Array) -> int:
    """Return 1 if V holds much of the barrier of a higher l, -1 if it cancels much of its own, and else 0."""
    l, kinematics, rise = fit.table.l, fit.model.kinematics, np.diff(fit.V(flank))[0]

    def barrier(l: int) -> float:
        """Return the barrier's rise along the flank, with p = (l + 1/2) / r, which suits any T."""
        return float(np.diff(kinematics.checked_motion((kinematics.hbarc * (l + 0.5) / flank) ** 2))[0])

    for direction in (1, -1) if l else (1,):
        change = barrier(l + direction) - barrier(l)
        if rise * change > _SHARE_OF_BARRIER * change**2:
            return direction
    return 0


def _best_rival(fit: ForwardFit, r: Array) -> ForwardFit | None:
    """Return the fit of another l, if the next l beats the stated one.

    The search goes on while the evidence rises.
    """
    size = np.abs(fit.states[0].function(r))
    table, best, flank = fit.table, fit, r[[np.argmax(size > _FOOT * size.max()), size.argmax()]]
    direction = _rival_direction(fit, flank)
    l, margin = table.l + direction, np.log(_ODDS_FOR_HIGHER if direction > 0 else _ODDS_FOR_LOWER)
    while direction and l >= 0 and abs(l - table.l) <= _FURTHEST:
        rival = ForwardFit.of([replace(table, l=l)], fit.model.kinematics)
        if rival.smooth_log_evidence <= best.smooth_log_evidence + margin:
            break
        best, l, margin = rival, l + direction, 0.0
    # A rival whose own V has a core explains nothing. A massless particle's barrier goes as 1/r, for one, so
    # a lower l can always put it into V instead.
    allowed_fall = 0.0 if direction > 0 else abs(np.diff(fit.V(flank))[0])
    return best if best is not fit and np.diff(best.V(flank))[0] > -allowed_fall else None


def wrong_l_by_evidence(fit: ForwardFit) -> Fault | None:
    """Compare the forward fit of one table with those of other values of l."""
    table, outline = fit.table, fit.table.outline
    r = np.geomspace(min(outline.first, outline.state.extent.crest / 4), outline.last, 200)
    if table.walls[0] or (rival := _best_rival(fit, r)) is None:
        return None
    text = (
        f"The data suit l = {rival.table.l} better than l = {table.l}, so V is not trusted where "
        "the two differ. "
        f"Is l right? {_other_cause(table, too_low=rival.table.l < table.l)}"
    )
    ours = fit.at(r)
    return Fault(Finding("wrong_l", text, _where_it_matters(ours, np.abs(ours.V - rival.V(r)))))
