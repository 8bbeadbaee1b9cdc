"""The fit of a formula to a lattice wave function, with what is to be said about its verdict."""

from collections.abc import Sequence
from dataclasses import replace

from eqpot.arrays import Array
from eqpot.cautions import Caution
from eqpot.inversion.fit import FittedForm, Form
from eqpot.inversion.lattice.fit_problem import FitProblem
from eqpot.inversion.lattice.inversion import LatticeInversion
from eqpot.spelling import setting


def _blames_the_lattice(
    inversions: Sequence[LatticeInversion], form: Form, fit: FittedForm, x: Array
) -> tuple[Caution, ...]:
    """For a rejected form: whether the lattice spacing may be the cause."""
    # A single cube's inferred noise differs between Laplacians, so their p-values cannot be compared.
    for name in inversions[0].lattice.other_laplacians if all(own.has_samples for own in inversions) else ():
        others = [
            LatticeInversion(replace(own.lattice, laplacian=name), own.kinematics) for own in inversions
        ]
        if not replace(fit, chi2=FitProblem(others, form).chi2(x, fit.dof)).rejected:
            text = (
                f"With {setting('laplacian', name)} the form is not rejected, so the misfit may come from "
                "the lattice spacing."
            )
            return (Caution("lattice_artefact", text),)
    if replace(fit, chi2=FitProblem(inversions, form).chi2(x, fit.dof, with_systematic=True)).rejected:
        return ()
    text = (
        "The misfit is within the systematic error, so it may come from the lattice. To tell, keep "
        f"{setting('window')} away from the origin and the faces, or use a finer and larger lattice."
    )
    return (Caution("lattice_artefact", text),)


def fit_form(inversions: Sequence[LatticeInversion], form: Form) -> FittedForm:
    fit, x = FitProblem(inversions, form).solve()
    remarks = _blames_the_lattice(inversions, form, fit, x) if fit.converged and fit.rejected else ()
    if not all(own.has_samples for own in inversions):
        text = "Without samples, the fit's errors and p-value are only a guide: they assume white noise."
        remarks += (Caution("held_to_digits", text),)
    return replace(fit, remarks=remarks)
