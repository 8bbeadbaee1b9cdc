"""A case's `fit`, and its entries in the summary."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eqpot.arrays import Radial
from eqpot.errors import under
from eqpot.inputs.definition import Definition
from eqpot.inverse.curve import Curve
from eqpot.inverse.measured.formula_fit import REJECTED_BELOW, fit_formula
from eqpot.states.measurement import Measurement


def fit_case(
    definition: Definition, tables: Sequence[Measurement], curve: Curve
) -> tuple[dict[str, Any], Radial | None, list[str]]:
    """The summary's entries, the fitted formula if there is one to draw, and warnings."""
    with under("fit"):
        fit = fit_formula(tables, definition.fit_form, definition.fit_start, curve)
    errors = np.sqrt(fit.covariance.diagonal())
    known = [k for k, name in enumerate(fit.names) if fit.converged and name not in fit.degenerate]
    entries = {
        "fit": {
            name: {"value": float(fit.values[k]), "error": float(errors[k])}
            if k in known
            else {"value": None, "error": None}
            for k, name in enumerate(fit.names)
        },
        "fit_quality": {
            "formula": str(definition.spec["fit"]["potential"]),
            "converged": fit.converged,
            "chi2": fit.chi2 if fit.converged else None,
            "dof": fit.dof,
            "p_value": fit.p_value if fit.converged else None,
            "rejected": fit.p_value < REJECTED_BELOW if fit.converged else None,
            "degenerate": fit.degenerate,
            "correlations": {
                fit.names[i]: {
                    fit.names[j]: float(fit.covariance[i, j] / (errors[i] * errors[j])) for j in known
                }
                for i in known
            },
        },
    }
    drawable = fit.converged and not fit.degenerate and curve.energy is not None
    formula = definition.fit_form(dict(zip(fit.names, fit.values, strict=True)))[1] if drawable else None
    warnings = fit.warnings
    if drawable and fit.p_value < REJECTED_BELOW and any(table.noise_inferred for table in tables):
        warnings.append(
            "With no errors given, the form was held to the table's last printed digits. A rounded energy or "
            "mass, or the error of the program that wrote the table, can then reject a form that is right."
        )
    return entries, formula, warnings
