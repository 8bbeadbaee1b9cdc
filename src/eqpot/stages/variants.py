"""A case run again for each uncertain number, at its value plus and minus its error."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from eqpot.cautions import Caution
from eqpot.errors import InputError
from eqpot.inversion.fit import FittedForm
from eqpot.inversion.numbers import SIDES, Move, bent_in, far_from_linear, rows_of_numbers
from eqpot.inversion.uncertainty import name_of, summed
from eqpot.progress import progress
from eqpot.stages.fit import Run

Runs = Mapping[Move, Run | None]


def moved_runs(sources: Sequence[str], run: Callable[[Move], Run]) -> tuple[Runs, list[Caution]]:
    """One side of a number may have no result, as a mass has below 0."""
    runs: dict[Move, Run | None] = {}
    warnings = []
    for source in progress(sources, "moving the uncertain numbers"):
        failures, name = [], name_of(source)
        for side in SIDES:
            try:
                runs[source, side] = run((source, side))
            except InputError as error:
                runs[source, side] = None
                failures.append(f"{'plus' if side > 0 else 'minus'} its error ({str(error).rstrip('.')})")
        if len(failures) == len(SIDES):
            raise InputError(
                f"The case has no result at {name} {failures[0]}, nor on the other side. Give {name} a "
                "smaller error, or none."
            )
        for failure in failures:
            text = f"The case has no result at {name} {failure}. Its errors come from the other side alone."
            warnings.append(Caution("far_from_linear", text))
    return runs, warnings


def _least_chi2(central: float, up: float, down: float) -> float:
    """Of the parabola through the three, plus the number's own pull squared."""
    slope, bend = (up - down) / 2, (up + down) / 2 - central
    return max(central - slope**2 / (4 * (bend + 1)), 0.0) if bend > 0 else central


def fit_with_numbers(fit: FittedForm, runs: Runs) -> FittedForm:
    """A form is not rejected for a misfit that the error of one number explains."""
    if not (runs and fit.converged):
        return fit
    failed = replace(fit, values=np.full(len(fit.names), np.nan), chi2=np.nan)
    fits = {move: run and run.fit for move, run in runs.items()}
    moved = {
        move: own if own and own.found.keys() == fit.found.keys() and own.converged else failed
        for move, own in fits.items()
    }
    pairs = {source: [moved[source, side] for side in SIDES] for source, _ in moved}
    is_found = np.array([name in fit.found for name in fit.names])
    sides = {
        source: np.where(is_found, [own.values for own in pair], fit.values) for source, pair in pairs.items()
    }
    rows = rows_of_numbers(fit.values, sides, np.sqrt(fit.covariance.diagonal()))
    if not np.isfinite(np.vstack(list(rows.values()))).all():
        return replace(fit, converged=False)
    one_sided = [move[0] for move, own in moved.items() if own is failed and runs[move]]
    chi2s = [
        _least_chi2(fit.chi2, up.chi2, down.chi2)
        for up, down in pairs.values()
        if up.dof == down.dof == fit.dof
    ]
    return replace(
        fit,
        errors=summed([fit.errors, rows]),
        chi2=min([fit.chi2, *chi2s]),
        remarks=(*fit.remarks, *far_from_linear("The fit", [*bent_in(rows), *one_sided])),
    )
