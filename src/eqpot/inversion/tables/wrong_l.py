"""Whether noisy data are those of another l.

Any l can be made to fit, by a V that holds the difference of the centrifugal terms. But no kind of the prior
goes as 1/r^2, so the right l makes the data more probable than a wrong one. Edges are left out of
that comparison, since one could stand in for a barrier.
"""

from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.inversion.tables.fault import Fault
from eqpot.inversion.tables.free_fit import FreeFit
from eqpot.inversion.tables.origin import other_cause

# The odds by which another l must win. A hard core of just the right shape imitates a higher l, so even the
# right one wins only by the prior odds against such a core. Nothing in the prior imitates a lower l.
_ODDS_FOR_HIGHER, _ODDS_FOR_LOWER = 4.0, 20.0
_FURTHEST = 3  # values of l that are tried on either side
_FOOT = 0.25  # of the peak: the state's inner flank, where a centrifugal barrier would show
_MUCH = 0.25  # of a barrier; the true potential's own slope may hide the rest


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
