"""What is trusted. Checks return findings, and the two functions here make the verdicts from them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from eqpot.arrays import Array

Ranges = tuple[tuple[float, float], ...]  # closed ranges of r

EVERYWHERE: Ranges = ((0.0, np.inf),)
EVERY_PREDICTION = ("*",)
TO_CONTINUUM = "continuum_element"  # stands for every matrix element with a scattering state
RESONANT = "resonance_energy", "resonance_width"
OF_CONTINUUM = "phase_shift", "scattering_length", "effective_range", TO_CONTINUUM, *RESONANT
ASYMPTOTIC = "anc", "anc_as_given", *OF_CONTINUUM  # the predictions that depend on V at any distance

NOTHING_TRUSTED = "nothing_trusted"  # the kind of any finding that explains why no radius is trusted
# The kinds of finding which say that a state may not be what it was read as. No formula is then fitted to it.
MISREAD = {"lost_sign", "R_for_u", "wrong_l", "not_zero_at_wall", "basis_ripples", "cubes_cancel"}
MISREAD |= {"unit_in_header", "momentum_unit", "unread_wave"}

WIDEST_BAND = 0.5  # of |V - E| + K; with a larger error, even the sign of the kinetic energy is open
_LARGEST_PHASE_ERROR = 45.0  # degrees; with a larger error, even the sign of the scattering amplitude is open
_LARGEST_RELATIVE_ERROR = 0.2  # five such errors would reach 0, so a larger one cannot be Gaussian


class Finding(str):
    """What a check has found: a sentence for the user, a `kind` for code, and what it leaves untrusted.

    Users see findings as warnings. They are strings so that users can print and search them, but no code
    reads their words. `radii` are the ranges in which V loses trust, and `quantities` the predictions that
    do.
    """

    kind: str
    radii: Ranges
    quantities: tuple[str, ...]

    def __new__(cls, kind: str, text: str, radii: Ranges = (), quantities: Sequence[str] = ()) -> "Finding":
        finding = super().__new__(cls, text)
        finding.kind, finding.radii, finding.quantities = kind, radii, tuple(quantities)
        return finding

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Finding, (self.kind, str(self), self.radii, self.quantities)

    def about(self, subject: str, keeps_radii: bool = True) -> "Finding":
        """Put a subject, such as "State 2: ", before the sentence.

        In an average or a sum, each part's own trust counts already, so its finding need not keep its radii.
        """
        return Finding(self.kind, f"{subject}{self}", self.radii if keeps_radii else (), self.quantities)

    def bears_on(self, quantity: str) -> bool:
        """Whether it ends the trust in the predictions of this quantity."""
        return self.quantities == EVERY_PREDICTION or quantity in self.quantities


def nothing_trusted(text: str) -> Finding:
    """Return a finding that ends the trust at every radius."""
    return Finding(NOTHING_TRUSTED, text, EVERYWHERE)


def is_narrow(error: Array, scale: Array) -> Array:
    """Whether an error band says anything about V. `scale` is |V - E| + K, without rest masses."""
    return error < WIDEST_BAND * scale


def trusted_radii(r: Array, determined: Array, narrow: Array | bool, findings: Iterable[Finding]) -> Array:
    """Return where V is trusted: its method determines it, its band is narrow, and no finding covers it."""
    trusted = determined & narrow
    for first, last in (span for finding in findings for span in finding.radii):
        trusted = trusted & ((r < first) | (r > last))
    return trusted


def reason_to_distrust(
    quantity: str, l: int, value: float, error: float, findings: Sequence[Finding]
) -> Finding | None:
    """Return why a prediction is not trusted: its first finding, or an error too large to be Gaussian."""
    if findings:
        return findings[0]
    if quantity == "energy" or np.isnan(value):
        return None
    if quantity == "phase_shift":
        text = f"Phase shifts of l = {l} with an error over {_LARGEST_PHASE_ERROR:g} degrees are not trusted."
        return Finding("phase_undetermined", text) if error > _LARGEST_PHASE_ERROR else None
    if error <= _LARGEST_RELATIVE_ERROR * abs(value):
        return None
    text = f"is not trusted where its error is over {_LARGEST_RELATIVE_ERROR:.0%} of its value."
    if quantity in ("scattering_length", "effective_range"):
        return Finding("threshold_undetermined", f"The {quantity.replace('_', ' ')} of l = {l} {text}")
    return Finding("size_undetermined", f"`{quantity}` {text}")
