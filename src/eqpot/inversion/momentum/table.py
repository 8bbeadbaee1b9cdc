"""A state given as a table of phi(k): its fit, and the faults that the fit shows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eqpot.arrays import Array
from eqpot.cautions import NOTHING_TRUSTED, Caution
from eqpot.inversion.given import Given
from eqpot.inversion.momentum.fit import MomentumFit
from eqpot.inversion.momentum.nodes import folded_node
from eqpot.inversion.momentum.origin import table_power, wrong_power
from eqpot.inversion.momentum.rows import MomentumRows
from eqpot.inversion.potential import Estimator, Potential
from eqpot.physics.extent import Extent
from eqpot.physics.kinetic import Kinematics

_MOST_MISPRINTS = 3
_SUSPECT = 4.0  # a row that seems to lie so many errors off is left out on trial
_MISPRINT = 8.0  # and is a misprint if it lies so many errors from the fit without it
_DECISIVE = 10.0  # a gain in log evidence
_NEAR_ORIGIN = 0.4  # of the median k
_ERRORS_TOO_SMALL = 1.5  # a factor that chance does not give
_SYSTEMATIC = 0.5  # a correlation of neighbouring residuals that noise does not give
_HARMLESS_MISFIT = 1e-5  # of the peak; the program that wrote a table may well be this far off
_BEYOND_CHANCE = 3.0  # standard deviations


def _without_a_misprint(fit: MomentumFit) -> MomentumFit | None:
    """The fit without one row that lies far off the others, if there is such a row."""
    rows = fit.rows
    suspects = [
        int(own.distances.argmax()) for own in (fit.best, fit.plain) if own.distances.max() > _SUSPECT
    ]
    for row in dict.fromkeys(suspects):
        refit = MomentumFit(rows.only(np.arange(len(rows.k)) != row), fit.energy, fit.kinematics)
        expected, error = refit.phi_at(rows.k[row])
        error = max(error, rows.sigma[row])
        # A sound row costs the evidence about log(error). If it costs no more, the refit is just a poor one.
        cost = refit.best.log_evidence - fit.best.log_evidence - np.log(error)
        if abs(rows.phi[row] - expected) > _MISPRINT * error and cost > _DECISIVE:
            return refit
    return None


def _without_misprints(fit: MomentumFit) -> MomentumFit:
    """If there is no end to them, they are no misprints but the table's noise, and all rows stay."""
    cleaned = fit
    for _ in range(_MOST_MISPRINTS + 1):
        refit = _without_a_misprint(cleaned)
        if refit is None:
            return cleaned
        cleaned = refit
    return fit


def _rises_too_steeply(fit: MomentumFit) -> list[Caution]:
    """By the power of k in the fit, just below the first row. A nearby node can only lower that."""
    first = fit.rows.k[fit.rows.k > 0][0]
    if first > _NEAR_ORIGIN * fit.rows.median_k:
        return []
    (inner, error), (outer, _) = fit.phi_at(first / 2), fit.phi_at(first)
    least_power = float(np.log2(abs(outer) / (abs(inner) + 2 * error)))
    return list(wrong_power(least_power, fit.rows.l)) if least_power > fit.rows.l else []


def _wrong_l(fit: MomentumFit) -> list[Caution]:
    """By the power of k in the first rows. If they cannot tell, by this fit and those with l +- 1."""
    rows = fit.rows
    power = table_power(rows.k, rows.phi, fit.best.sigma, rows.median_k)
    if power is not None:
        return list(wrong_power(power, rows.l))
    if warnings := _rises_too_steeply(fit):
        return warnings
    for l in rows.l + 1, rows.l - 1:
        if l >= 0:
            rival = MomentumFit(replace(rows, l=l), fit.energy, fit.kinematics)
            if rival.best.log_evidence > fit.best.log_evidence + _DECISIVE:
                text = f"The table suits l = {l} better than l = {rows.l}. Check l, and that this is phi"
                return [Caution("wrong_l", f"{text} itself and not p times phi.")]
    return []


def _misfit(fit: MomentumFit) -> list[Caution]:
    best = fit.best
    if best.noise < _ERRORS_TOO_SMALL:
        return []
    scatter = np.abs(best.pulls * best.sigma).max() / fit.rows.peak
    if best.correlation > _SYSTEMATIC and scatter > _HARMLESS_MISFIT:
        text = (
            f"No smooth state follows this table to better than {scatter:.0e} of its peak, so no radius is "
            "trusted. Check l and the columns, and that the rows are of one state with independent errors."
        )
        return [Caution(NOTHING_TRUSTED, text)]
    warnings = []
    if best.excess_correlation > _BEYOND_CHANCE:
        text = (
            "Neighbouring rows err alike, as in an interpolated table. The band is widened, and V is not "
            "trusted where u is small. If the table was resampled, give its original rows."
        )
        warnings.append(Caution("resampled", text))
    if fit.rows.stated_errors:
        text = f"The table scatters {best.noise:.2g} times more than its errors."
        warnings.append(Caution("misfit", f"{text} The band is widened to match."))
    return warnings


def _lost_sign(place: str) -> Caution:
    text = (
        f"The table keeps one sign but dips to a sharp zero near {place}, as |phi| does at a node, so no "
        "radius is trusted. Give phi with its sign."
    )
    return Caution("lost_sign", text)


class MomentumTable(Given):
    def __init__(
        self,
        rows: MomentumRows,
        energy: float | None,
        energy_error: float,
        kinematics: Kinematics,
        spell: Callable[[float], str],  # a k, as the file gives it
    ) -> None:
        self.energy_error = energy_error
        self.fitted = MomentumFit(rows, energy, kinematics)
        if (node := folded_node(rows)) is not None:
            warnings = [_lost_sign(spell(node))]
        else:
            self.fitted = _without_misprints(self.fitted)
            warnings = _wrong_l(self.fitted) or _misfit(self.fitted)
        kinds = {warning.kind for warning in warnings}
        self._sound = kinds.isdisjoint({"lost_sign", "wrong_l", NOTHING_TRUSTED})
        self._resampled = "resampled" in kinds
        misprints = np.setdiff1d(rows.k, self.fitted.rows.k)
        if misprints.size and self._sound:
            places = ", ".join(map(spell, misprints))
            text = f"The table lies far off a smooth curve at {places}. That is left out as a misprint."
            warnings.append(Caution("misprint", text))
        self.warnings = tuple(warnings)

    @property
    def extent(self) -> Extent:
        return self.fitted.state.extent

    def u(self, r: Array) -> Array:
        return self.fitted.state.u(r)

    def estimator(self, kinematics: Kinematics) -> Estimator:
        def at(r: Array) -> Potential:
            curve = self.fitted.at(r, self._resampled)
            error = np.hypot(curve.V_err, self.energy_error)
            return replace(curve, V_err=error, trusted=curve.trusted & self._sound)

        return at

    def residuals(self) -> dict[str, Array]:
        """The rows beside their fit, against p as an energy. The integral of p^2 phi^2 is 1."""
        fit, hbarc = self.fitted, self.fitted.kinematics.hbarc
        rows, best = fit.rows, fit.best
        # By Parseval, the integral of u^2 over r / length is pi/2 times that of k^2 phi^2 over k * length.
        norm = self.extent.norm * np.sqrt(2 / np.pi * hbarc**3 / fit.length**4)
        sigma = rows.sigma if rows.stated_errors else best.sigma
        residuals = best.pulls * best.sigma
        return {
            "p": hbarc * rows.k,
            "phi": rows.phi / norm,
            "error": sigma / abs(norm),
            "phi_fitted": (rows.phi - residuals) / norm,
            "pull": np.sign(norm) * residuals / sigma,
        }
