"""Fit a Gaussian process to a table of phi(k). The fit also says what may lie past the table's end.

The unknown is y(r) = (T + shift) u. The data are linear in it,

    (T(k) + shift) phi(k) = 2/pi times the integral of r y(r) j_l(k r),

and it gives the potential with no derivative: V = E + shift - y/u. Priors count by their evidence, which is
the probability that they give to the data.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eqpot.arrays import Array
from eqpot.inversion.momentum.forward import Forward
from eqpot.inversion.momentum.prior import CHOICES, DECAYS, SINES, Prior
from eqpot.inversion.momentum.rows import MomentumRows
from eqpot.progress import progress

_SIGNALS = np.geomspace(1e-2, 1e13, 80)  # the sizes tried for the process's strongest mode, over the noise
# No prior is exactly right, and precise data would pick one alone. Flatter weights keep rivals in the band.
_TEMPERATURE = 4.0
_LEAST_WEIGHT = 0.01  # of the best prior's


@dataclass(frozen=True, eq=False)
class Posterior:
    """For one prior, at its likeliest size and noise: y = modes @ (mean + root @ normal numbers)."""

    prior: Prior
    mean: Array
    root: Array
    log_evidence: float
    noise: float  # the factor on the errors that the scatter asks for
    sigma: Array  # the errors, times that factor
    pulls: Array  # (phi - fit) / sigma
    leverage: Array  # the share of the fit at each row that comes from the row itself
    expected_correlation: float  # of neighbouring residuals; a fit makes it negative for independent errors

    @property
    def distances(self) -> Array:
        """How many errors each row lies from the fit of all the others."""
        return np.abs(self.pulls) / np.sqrt(np.maximum(1 - self.leverage, 1e-12))

    @property
    def correlation(self) -> float:
        """Of neighbouring residuals."""
        return float(self.pulls[1:] @ self.pulls[:-1] / (self.pulls @ self.pulls))

    @property
    def excess_correlation(self) -> float:
        """Over what independent errors give, in standard deviations of 1 / sqrt(degrees of freedom)."""
        return (self.correlation - self.expected_correlation) * float(np.sqrt(abs(np.sum(1 - self.leverage))))


def _posterior(prior: Prior, design: Array, phi: Array, sigma: Array) -> Posterior:
    """Of phi = design @ z + errors, with z ~ N(0, size^2) and errors ~ N(0, (noise * sigma)^2).

    Along each singular vector, the variance of the data is `gain` times that of the noise alone.
    """
    data = phi / sigma
    left, singular, right = np.linalg.svd(design / sigma[:, None], full_matrices=False)
    seen = left.T @ data
    unseen = data - left @ seen

    ratios = _SIGNALS / singular[0]  # size / noise
    gains = 1 + np.outer(ratios, singular) ** 2
    squares = np.sum(seen**2 / gains, axis=1) + unseen @ unseen
    noises = np.sqrt(np.maximum(squares / len(data), 1.0))  # the errors are never smaller than given
    evidence = -0.5 * (squares / noises**2 + np.log(gains).sum(axis=1)) - len(data) * np.log(noises)
    best = int(evidence.argmax())
    gain, ratio, noise = gains[best], ratios[best], float(noises[best])
    followed = 1 - 1 / gain  # the share of the data that the fit follows, along each singular vector

    return Posterior(
        prior,
        mean=right.T @ (ratio**2 * singular * seen / gain),
        # The directions that the data do not see keep their prior.
        root=ratio * noise * (np.eye(SINES) - (right.T * (1 - gain**-0.5)) @ right),
        log_evidence=float(evidence[best] - np.log(sigma).sum()),
        noise=noise,
        sigma=noise * sigma,
        pulls=(unseen + left @ (seen / gain)) / noise,
        leverage=left**2 @ followed,
        expected_correlation=-np.sum((left[1:] * left[:-1]) @ followed) / max(len(data) - followed.sum(), 1),
    )


def _climb(prior: Prior, choices: dict[str, tuple[Any, ...]], evidence: Callable[[Prior], float]) -> None:
    """Move each setting in turn to its likelier neighbour, until none moves."""
    start = None
    while prior != start:
        start = prior
        for name, options in choices.items():
            at = options.index(getattr(prior, name))
            nearby = options if name == "errors" else options[max(at - 1, 0) : at + 2]  # these have no order
            neighbours = [prior._replace(**{name: option}) for option in nearby]
            prior = max([prior, *neighbours], key=evidence)


def fit_process(rows: MomentumRows, divisors: Sequence[Array]) -> list[Posterior]:
    """The posteriors of the priors that were tried, best first. `divisors` are T(k) + each shift."""
    forward, errors = Forward(rows.k / rows.median_k, rows.l), rows.error_shapes()
    tried: dict[Prior, Posterior] = {}

    def evidence(prior: Prior) -> float:
        if prior not in tried:
            design = forward(prior) / divisors[prior.shift][:, None]
            tried[prior] = _posterior(prior, design, rows.phi, errors[prior.errors])
        return tried[prior].log_evidence

    # Each decay has a summit of its own, which a climb from another would not reach.
    choices = {"errors": tuple(range(len(errors))), "shift": tuple(range(len(divisors))), **CHOICES}
    for decay in progress(DECAYS, "fitting"):
        best = max([Prior(), *tried], key=evidence)
        starts = [best._replace(decay=decay, tail=tail) for tail in CHOICES["tail"]]
        _climb(max(starts, key=evidence), choices, evidence)
    return sorted(tried.values(), key=lambda posterior: -posterior.log_evidence)


def weighted(ranked: Sequence[Posterior]) -> list[tuple[float, Posterior]]:
    """The posteriors that count, each with its weight."""
    weights = np.exp([(own.log_evidence - ranked[0].log_evidence) / _TEMPERATURE for own in ranked])
    weights = weights[weights > _LEAST_WEIGHT]
    return list(zip(weights / weights.sum(), ranked[: len(weights)], strict=True))
