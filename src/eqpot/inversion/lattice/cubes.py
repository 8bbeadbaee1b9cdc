"""From a stream of cubes to an Ensemble, with the checks on them. Only one cube is in memory at a time."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from eqpot.arrays import EPS, Array
from eqpot.errors import InputError
from eqpot.inversion.lattice.ensemble import Ensemble, jackknife
from eqpot.inversion.lattice.orbits import Orbits, orbits_of
from eqpot.inversion.lattice.symmetry import check_symmetry
from eqpot.limits import MIN_SAMPLES
from eqpot.spelling import setting
from eqpot.uncertainty.noise import Noise, configurations_behind
from eqpot.uncertainty.trust import EVERYWHERE, Finding

MAX_VALUES = 20_000_000  # cubes times orbits: 160 MB, of which the inversion holds a few copies
# A squared norm is flagged at this multiple of what noise should give. Noise does that in at most 0.2 % of
# cases, which is the figure for chi^2 with one degree of freedom.
_BEYOND_NOISE = 10
_NEGLIGIBLE = 1e-8  # a share of the squared norm that single precision or an eigensolver may leave
# The norms by which a cube may have been divided, each with its tolerance for rounding in units of the last
# decimal place. The root of a sum of squares needs more, as up to 48 sites of an orbit are rounded alike.
_NORMS = {
    "sum of squares": 6,
    "sum of squares over the cubic orbits": 6,
    "value at the origin": 0.5,
    "peak": 0.5,
}
# Six printed digits keep a norm this well. A true correlator's changes by E dt: 5e-4 for 1 MeV and 0.1 fm.
_SAME_NORM = 1e-5
_NOT_PERIODIC = Finding(
    "not_periodic",
    "psi has a kink at the faces of the cube, so it does not seem to be a state of this periodic box. V is "
    "not trusted near the faces. With relativistic kinematics it is off further in too: see `V_sys`.",
)


@dataclass(frozen=True)
class Sampling:
    """What the cubes are: configurations, or resamples of their mean."""

    kind: str = "configurations"  # or jackknife, or bootstrap
    bin: int = 1
    configurations: int | None = None  # behind bootstrap samples

    def variance_of_mean(self, scatter: float, count: int) -> float:
        """Return the variance of the mean of `count` cubes, from their mean squared deviation."""
        if count == 1:
            return 0.0
        factors = {"configurations": 1, "jackknife": (count - 1) ** 2, "bootstrap": count}
        return max(scatter, 0.0) * factors[self.kind] / (count - 1)


@dataclass(frozen=True, eq=False)
class Projected:
    """What is kept of the cubes after each is averaged over the cubic orbits."""

    orbits: Orbits
    rows: Array  # each cube's mean over each orbit
    mean: Array  # the mean cube
    removed: float  # the mean squared norm of what the projection took from a cube
    precision: float  # relative, of the stored numbers
    step: float  # their last decimal place, if all are rounded to the same one
    unit: float  # times this, the rows are as they were stored
    norms: Array  # each cube's, in the order of _NORMS


def _decimal_step(cube: Array) -> float:
    """Return 0.001 for numbers that were printed with three decimals, and so on, or 0 if no step shows."""
    values = cube.real.astype(float).ravel()[:: 1 + cube.size // 5000]
    peak = np.abs(values).max()
    for step in 10 ** (np.floor(np.log10(peak)) - np.arange(1, 12)) if peak else ():
        if np.abs(values / step - np.round(values / step)).max() < 1e-3:
            return float(step)
    return 0.0


def _norms(cube: Array, row: Array, orbits: Orbits) -> list[float]:
    """Return a cube's norms, in the order of _NORMS. `row` is its projection."""
    sizes = np.abs(cube)
    return [
        float(np.linalg.norm(sizes)),
        np.sqrt(orbits.counts @ np.abs(row) ** 2),
        sizes.flat[0],
        sizes.max(),
    ]


def project(cubes: Iterable[Array]) -> Projected:
    """Average each cube over the cubic orbits, as it is read."""
    rows: list[Array] = []
    total, removed, norms = np.zeros(()), 0.0, []
    for stored in cubes:
        if not rows:
            orbits = orbits_of(len(stored))
            unit = float(np.abs(stored).max()) or 1.0  # the squares of a raw correlator may underflow
            precision = float(np.finfo(stored.dtype).eps) if stored.dtype.kind in "fc" else EPS
            step = _decimal_step(stored) / unit
        if (len(rows) + 1) * len(orbits.counts) > MAX_VALUES:
            raise InputError(
                f"The limit at this size is {len(rows):,} cubes. Average them in bins before reading them."
            )
        cube = np.divide(stored, unit, dtype=complex if np.iscomplexobj(stored) else float, order="C")
        rows.append(orbits.project(cube))
        removed += np.vdot(cube, cube).real - orbits.counts @ np.abs(rows[-1]) ** 2
        total = total + cube
        norms.append(_norms(cube, rows[-1], orbits))
    mean, removed = total / len(rows), removed / len(rows)
    return Projected(orbits, np.array(rows), mean, removed, precision, step, unit, np.array(norms))


def _understated_by(found: float, expected: float) -> float:
    """Return the factor on the errors for which a stray part of psi is mere noise.

    Both arguments are squared norms. If next to no noise is expected, as of one cube, there is no error to
    scale, and the factor is 1.
    """
    return float(np.sqrt(found / expected)) if expected > _NEGLIGIBLE * found else 1.0


def _check_asymmetry(data: Projected, sampling: Sampling) -> tuple[float, float, list[Finding]]:
    """Test the size of the errors by the part of the mean that lacks cubic symmetry, which should be noise.

    Return the squared norm that noise should give to that part, the factor by which the errors are too small,
    and any findings.
    """
    count, norm = len(data.rows), np.vdot(data.mean, data.mean).real
    found = norm - data.orbits.counts @ np.abs(data.rows.mean(axis=0)) ** 2
    expected = sampling.variance_of_mean(data.removed - found, count)
    if found > max(_BEYOND_NOISE * sampling.bin * expected, _NEGLIGIBLE * norm):
        text = f"A part of psi, {100 * np.sqrt(found / norm):.2g} % in size, lacks cubic symmetry and was "
        if count == 1:
            text += "projected out. It is noise, or the state is not a pure S wave."
        else:
            text += (
                "projected out. That is more than its noise: the state is not a pure S wave, or the errors "
                f"are too small, as they are for resamples without {setting('samples', 'jackknife')} or "
                f"`bootstrap`, or for correlated configurations without {setting('bin')}. The errors are "
                "widened to match."
            )
        return expected, _understated_by(found, expected), [Finding("not_cubic", text)]
    if sampling.kind != "configurations" and _NEGLIGIBLE * norm < found < expected / _BEYOND_NOISE:
        text = (
            f"The cubes scatter too much to be {sampling.kind} samples of their mean, so the errors are "
            f"probably too large. Check {setting('samples')}."
        )
        return expected, 1.0, [Finding("errors_disagree", text)]
    return expected, 1.0, []


def _check_real(rows: Array, orbits: Orbits, sampling: Sampling) -> tuple[float, list[Finding]]:
    """Test the errors by the imaginary part of psi.

    Return the factor by which they are too small, and any findings.
    """
    mean = rows.mean(axis=0)
    found, norm = orbits.counts @ mean.imag**2, orbits.counts @ np.abs(mean) ** 2
    expected = sampling.variance_of_mean(orbits.counts @ rows.imag.var(axis=0), len(rows))
    if found <= max(_BEYOND_NOISE * sampling.bin * expected, _NEGLIGIBLE * norm):
        return 1.0, []
    text = (
        f"No single phase makes psi real: an imaginary part, {100 * np.sqrt(found / norm):.2g} % in size, "
        "was dropped. A level of a real potential has none."
    )
    factor = _understated_by(found, expected)
    return factor, [Finding("not_real", text + " The errors are widened to match." * (factor > 1))]


def _check_errors(ensemble: Ensemble) -> list[Finding]:
    """Return findings if the resamples are missing, few, or cancel each other."""
    if not len(ensemble.resamples):
        text = (
            "There are no samples that differ, so V_err comes only from rounding and from the scatter of V "
            "between sites at the same r. Smooth noise is missed: give the configurations if psi has any."
        )
        return [Finding("no_samples", text)]
    warnings = []
    if len(ensemble.resamples) < MIN_SAMPLES:
        text = (
            f"The errors come from only {len(ensemble.resamples)} resamples, and are themselves uncertain. "
            "Those of V between the sites, and so of predictions, are widened by Student's factor."
        )
        warnings.append(Finding("few_samples", text))
    if np.linalg.norm(ensemble.orbits.dot(ensemble.deviations(ensemble.resamples), ensemble.psi)) > 1 / 3:
        text = (
            "The cubes nearly cancel: their mean is less than three of its errors. If each cube has its own "
            "overall sign or phase, align them first."
        )
        warnings.append(Finding("cubes_cancel", text, EVERYWHERE))
    return warnings


def _refuse_equal_norms(data: Projected, others: tuple[Projected, Projected]) -> None:
    """Refuse three times that were each normalised, singly or in the mean, which removes the energy."""

    def norms(time: Projected) -> Array:
        """Row 0 is for the mean cube, and the other rows are for the single cubes."""
        of_mean = _norms(time.mean, time.rows.mean(axis=0), time.orbits)
        return np.vstack([of_mean, time.norms]) * (time.unit / data.unit)

    values = norms(data)
    tolerance = _SAME_NORM * values + data.step * np.array(list(_NORMS.values()))
    equal = np.all([np.abs(norms(other) - values) < tolerance for other in others], axis=0)
    if (normalised := equal[0] | equal[1:].all(axis=0)).any():
        norm = list(_NORMS)[normalised.argmax()]
        raise InputError(
            f"Its {norm} is the same at all three times, so each time seems to have "
            "been normalised by itself. That removes the energy from V. Give all three with one common "
            f"factor; or, for a single level, give one time and its {setting('energy')}."
        )


def _time_differences(data: Projected, before: Projected, after: Projected) -> list[Array]:
    """Return the first and second central differences in time of each cube."""
    for name, other in ("before", before), ("after", after):
        if other.rows.shape != data.rows.shape:
            raise InputError(
                f"It has {len(data.rows)} cube(s) with L = {data.orbits.size}, but {setting(name)} has "
                f"{len(other.rows)} with L = {other.orbits.size}. Give the same samples at all three times."
            )
        if other.unit == data.unit and np.array_equal(other.rows, data.rows):
            raise InputError(f"It holds the same values as {setting(name)}. Give each time its values.")
    _refuse_equal_norms(data, (before, after))
    earlier, later = (other.rows * (other.unit / data.unit) for other in (before, after))
    return [(later - earlier) / 2, later - 2 * data.rows + earlier]


def gather(
    data: Projected, sampling: Sampling, times: tuple[Projected, Projected] | None = None
) -> tuple[Ensemble, list[Finding]]:
    """Check the cubes, remove their common phase, and resample them. `times` are a step before and after."""
    orbits, rows, mean, phase = data.orbits, data.rows, data.mean, 1.0
    differences = _time_differences(data, *times) if times else []
    if not mean.any():
        raise InputError("The mean of psi is zero at every site. Check the file, and the cubes' signs.")
    noise, widening, warnings = _check_asymmetry(data, sampling)
    if np.iscomplexobj(mean):
        phase = np.exp(-0.5j * np.angle(np.sum(mean**2)))  # this makes the real part largest
        factor, not_real = _check_real(rows * phase, orbits, sampling)
        widening, warnings = max(widening, factor), warnings + not_real
        rows, mean = (rows * phase).real, (mean * phase).real
    check_symmetry(mean, orbits, noise)
    differences = [(values * phase).real for values in differences]

    kind, configurations = "jackknife", None
    if sampling.kind == "bootstrap" and len(rows) > 1:
        kind, configurations = "bootstrap", sampling.configurations or configurations_behind(rows, least=1)
    elif len(rows) > 1 or sampling.bin > 1:
        rows, *differences = (
            jackknife(values, sampling.kind, sampling.bin) for values in (rows, *differences)
        )
    freedom = Noise.of_resamples(rows[:, :1], kind, configurations).freedom
    psi = rows.mean(axis=0)
    norm = np.sqrt(orbits.dot(psi, psi)) * (-1 if psi[0] < 0 else 1)
    # The last term is the round-off that a Fourier transform spreads over all sites.
    rounding = data.precision * np.abs(psi) + data.step / 2 + EPS * np.abs(psi).max()
    ensemble = Ensemble(orbits, psi / norm, rounding / abs(norm), rows / norm, kind, freedom)
    if (np.abs(ensemble.shape_deviations) <= 10 * ensemble.rounding).all():  # one cube, or copies of it
        ensemble = replace(ensemble, resamples=rows[:0], freedom=np.inf)
    else:
        ensemble = replace(ensemble, widening=widening)
    if differences:
        stacks = [
            np.vstack([values.mean(axis=0), values[: len(ensemble.resamples)]]) for values in differences
        ]
        ensemble = replace(ensemble, differences=np.array(stacks) / norm)
    if ensemble.is_periodic is False:
        warnings.append(_NOT_PERIODIC)
    return ensemble, warnings + _check_errors(ensemble)
