"""Generated wells with a barrier, and their poles by uniform complex scaling on Chebyshev points."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erf

import eqpot

# The ranges of D, B, R, a and z. Every second family was held out of development.
FAMILIES = {
    "Woods-Saxon with a charge": "-D/(1 + exp((r - R)/a)) + z*erf(r/R)/r",
    "Gaussian barrier": "-D*exp(-(r/R)^2) + B*exp(-((r - 1.5*R)/(2*a + 1))^2)",
    "exponential barrier": "B*(r/a/2)^2*exp(-r/a/1.5) - D*exp(-(r/R)^2)/3",
    "Yukawas with an attractive charge": "B*exp(-r/a)/r - D*exp(-(r/R)^2) - z/r/4",
    "power-law tail": "-D/(1 + (r/R)^2)^3 + z*erf(r)/r",
    "two barriers": "B*exp(-(r - R)^2) + B*exp(-(r - 2*R)^2/2)/2 - D*exp(-r^2)",
}
_RANGES = {"D": (2, 10), "B": (1, 6), "R": (1.5, 3), "a": (0.55, 0.8), "z": (0.5, 8)}
_AGREE = 1e-7  # of E, between two angles and two meshes; the eigenvalues of the continuum move far more


def _eigenvalues(potential, l, angle, points, length):
    """With r = exp(i angle) length (1 + x) / (1 - x), which reaches infinity, and mu = 1."""
    x = np.cos(np.pi * np.arange(points + 1) / points)
    signs = np.r_[2, np.ones(points - 1), 2] * (-1) ** np.arange(points + 1)
    derivative = np.outer(signs, 1 / signs) / (np.subtract.outer(x, x) + np.eye(points + 1))
    derivative -= np.diag(derivative.sum(axis=1))
    derivative = ((1 - x) ** 2 / (2 * length * np.exp(1j * angle)))[:, None] * derivative
    r = np.exp(1j * angle) * length * (1 + x[1:-1]) / (1 - x[1:-1])
    with np.errstate(all="ignore"):
        local = np.nan_to_num(potential(r), posinf=0, neginf=0) + l * (l + 1) / (2 * r**2)
    matrix = -(derivative @ derivative)[1:-1, 1:-1] / 2 + np.diag(local)
    return 1j + 1 / np.linalg.eigvals(np.linalg.inv(matrix - 1j * np.eye(len(r))))


@dataclass(frozen=True)
class Compared:
    family: str
    true: np.ndarray  # the poles
    rough: np.ndarray  # with those too that this method has to only three digits
    found: np.ndarray
    warned: bool  # that a broad one may be missing

    @property
    def misses(self):
        """For each true pole, the relative error in E and in the width, or infinity if it was missed."""
        rows = []
        for pole in self.true:
            miss = min(self.found - pole, key=abs, default=np.inf)
            errors = abs(miss.real / pole.real), abs(miss.imag / min(pole.imag, -0.5e-5 * pole.real))
            rows.append(errors if abs(miss) < 0.01 * abs(pole) else (np.inf, np.inf))
        return np.reshape(rows, (-1, 2))

    @property
    def invented(self):
        return sum(not (np.abs(self.rough - pole) < 0.01 * abs(pole)).any() for pole in self.found)


def trial(seed):
    random = np.random.default_rng(seed)
    family = list(FAMILIES)[seed % len(FAMILIES)]
    values = {name: float(random.uniform(*ends)) for name, ends in _RANGES.items()}
    l, below = int(random.integers(5)), float(random.uniform(2, 8))
    potential = eval(
        f"lambda r: {FAMILIES[family].replace('^', '**')}", {"exp": np.exp, "erf": erf, **values}
    )
    first, second = _eigenvalues(potential, l, 0.36, 340, 9.0), _eigenvalues(potential, l, 0.42, 380, 11.0)
    true = [
        pole
        for pole in first
        if 1e-4 < pole.real < below
        and -2 * pole.imag < pole.real
        and np.abs(second - pole).min() < _AGREE * pole.real
    ]
    rough = np.array([pole for pole in first if np.abs(second - pole).min() < 1e-3 * pole.real])
    case = {
        "kinematics": {"kind": "nonrelativistic", "mu": 1},
        "parameters": values,
        "potential": FAMILIES[family],
    }
    result = eqpot.run_case(case | {"predict": {"resonances": {"l": l, "below": below}}})
    energies, widths = np.reshape(result.predictions.value.to_numpy(float), (-1, 2)).T
    return Compared(family, np.array(true), rough, energies - 0.5j * widths, bool(result.prediction_warnings))
