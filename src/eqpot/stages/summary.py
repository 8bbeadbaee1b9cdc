"""The one place where a case's summary is put together."""

from dataclasses import asdict, replace

import numpy as np

from eqpot.arrays import Radial
from eqpot.config.combine import system_of
from eqpot.config.fit import Fit
from eqpot.fitting.form import FittedForm
from eqpot.potential.potential import Potential
from eqpot.results.dimensions import parameter_units
from eqpot.results.summary import Accuracy, CaseUnits, FitQuality, FittedValue, NaturalScales, Summary
from eqpot.stages.columns import values_of
from eqpot.stages.runs import Run, Runs, adjusted_values, norm_errors


def _accuracy(potential: Potential, reference: Radial | None) -> Accuracy:
    """Return the scaled errors against the reference, and the share of the radii that is trusted."""
    exact, trusted = values_of(reference, potential.r), potential.trusted
    actual = (np.abs(potential.V - exact) / potential.scale(exact))[trusted & np.isfinite(exact)]
    estimated = (potential.V_err / potential.scale())[trusted]
    return Accuracy(
        max_scaled_error=float(actual.max()) if actual.size else None,
        median_scaled_V_err=float(np.median(estimated)) if estimated.size else None,
        trusted_fraction=float(trusted.mean()),
    )


def _fit_quality(asked: Fit, fit: FittedForm) -> FitQuality:
    errors = {name: error for name, (_, error) in fit.found.items()}
    row, is_tested = fit.names.index, fit.converged and bool(np.isfinite(fit.chi2))
    return FitQuality(
        formula=asked.formula,
        converged=fit.converged,
        chi2=fit.chi2 if is_tested else None,
        dof=fit.dof,
        p_value=fit.p_value if is_tested else None,
        rejected=fit.rejected if is_tested else None,
        degenerate=fit.degenerate,
        correlations={
            a: {b: float(fit.covariance[row(a), row(b)] / (errors[a] * errors[b] or 1.0)) for b in errors}
            for a in errors
        },
        window=[end if end < np.inf else None for end in asked.form.window] if asked.form.window else None,
        systematic=dict(fit.systematic),
        rms=fit.rms if fit.converged else None,
        budget=fit.budget,
        priors={name: list(prior) for name, prior in asked.form.priors.items()},
    )


def summarise(
    run: Run,
    runs: Runs,
    fit: FittedForm | None,
    main: Potential,
    automatic: Potential,
    reference: Radial | None,
    delta: float,
) -> Summary:
    """Return the content of summary.json.

    `main` is what potential.csv holds: the result on the fixed mesh, if there is one.
    """
    case = run.case
    system, mesh = case.system, case.mesh
    shifted = ", and V_exact is shifted onto it" if reference else ""
    scales = system.model.natural_scales() if system.model else None
    summary = Summary(
        **asdict(_accuracy(main, reference)),
        states=[source.label(k, len(case.sources)) for k, source in enumerate(case.sources)],
        energies=[None if own.energy is None else float(own.energy) for own in main.each],
        quantity="V - E" if main.energy is None else "V",
        units=CaseUnits(**asdict(system.scope.units)),
        rest_mass="included" if system.rest_included else "excluded",
        method=main.method,
        mean_kinetic_energy=main.mean_kinetic,
        chi2_per_point=main.misfit.per_point if main.misfit and "combine" not in case.written else None,
        points=mesh.points if mesh else None,
        scale=float(mesh.scale) if mesh else None,
        scale_from_paper=case.mesh_rule is not None and case.mesh_rule.scale is None,
        delta_percent=None if np.isnan(delta) else delta,
        automatic=_accuracy(automatic, reference) if mesh else None,
        natural_scales=NaturalScales(**asdict(scales)) if scales else None,
        fit={name: FittedValue(*fit.found.get(name, (None, None))) for name in fit.names} if fit else None,
        fit_quality=_fit_quality(case.fit, fit) if case.fit and fit else None,
        tables=[state.reading for state in run.built if state.reading],
        warnings=list(main.warnings),
        parameter_units={name: unit.plain for name, unit in parameter_units(case.written).items()},
        norms=run.norms,
        norms_error=norm_errors(run, runs),
        walls=[wall if 0 < wall < np.inf else None for wall in system.walls],
        notes=[f"The energy is unknown, so the result is V - E{shifted}."] if main.energy is None else [],
        adjusted={name: FittedValue(*found) for name, found in adjusted_values(run, runs).items()},
        system=system_of(case.written),
    )
    if case.has_state:
        return summary
    notes = ["V is the local part of the force alone. The predictions include the kernel."] * (
        "kernel" in case.written
    )
    summary = replace(summary, states=[], energies=[], norms=[], norms_error=[], notes=notes)
    return replace(summary, mean_kinetic_energy=None, median_scaled_V_err=None)
