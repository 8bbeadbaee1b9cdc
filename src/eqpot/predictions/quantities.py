"""Every quantity that is predicted, each as one function of a bound level or of a partial wave.

A new kind of prediction is one more such function. It computes its rows (see
`interaction`), and so gets its errors, its budget and its trust like any other.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from eqpot.arrays import Array, Radial
from eqpot.physics.channel import Channel
from eqpot.physics.resonances import find_poles
from eqpot.physics.scattering import log_of_tail, phases, threshold_parameters
from eqpot.potential.curve import LARGEST_SHARE_OUTSIDE, integral_doubt
from eqpot.predictions.interaction import FAR_AWAY, Interaction, level_name
from eqpot.predictions.levels import BoundLevel, bound_levels
from eqpot.predictions.matrix_elements import between_levels, to_continuum, without_a_value
from eqpot.predictions.prediction import MatrixElement, Name, Prediction, Predictions, Request
from eqpot.spelling import as_energy
from eqpot.uncertainty.error_source import DATA
from eqpot.uncertainty.trust import RESONANT, Finding

_FAINT = 1e-3  # of u's peak; near enough to r = 0 for a short extrapolation, and far above the solver's error
_WINDOW = chebyshev.chebpts1(6)  # the points of that extrapolation
_SETTLED = 0.01  # a limit at r = 0 that changes by more than this from one window to the next is none
# u is matched to the decaying solution where it last has this share of its peak. A kernel must have died out.
_MATCHED_IF_LOCAL, _MATCHED_IF_NONLOCAL = 0.3, 1e-5

_LOOSE_WIDTH = 0.2  # a broad pole whose width has a larger relative error is far from linear in V
SEARCH = "resonance_search"  # no row, but it carries any finding on the search as a whole
_NO_LIMIT = Finding(
    "no_limit_at_origin",
    "R0_squared has no value where R/r^l does not settle towards r = 0. It diverges for a Coulomb term with "
    "Salpeter kinematics, and vanishes inside a strong core.",
)


def energy(level: BoundLevel, request: Request) -> Iterator[Prediction]:
    """Yield the level's energy, which also carries its wave function."""
    prediction = level.prediction("energy", level.energies, level.solution.energy_error)
    yield replace(prediction, wave=lambda r: level.interaction.uncertain(level.l, level.u(r)))


def rms_radius(level: BoundLevel, request: Request) -> Iterator[Prediction]:
    """Yield the root of <r^2>, where r is the distance between the two particles."""
    r = level.solution.mesh.radii
    radii = np.sqrt(level.coefficients**2 @ r**2)
    alternate = np.sqrt(level.alternate.coefficients**2 @ level.alternate.mesh.radii**2)
    numerical = abs(radii[0] - alternate) + level.interaction.tolerance / 10 * radii[0]
    subject, terms = f"The radius of the level n = {level.n}, l = {level.l}", (level.coefficients[0] * r) ** 2
    finding = integral_doubt(subject, r, terms, level.interaction.claimed)
    yield level.prediction("rms_radius", radii, numerical).doubted(finding)


def size_at_origin(level: BoundLevel, request: Request) -> Iterator[Prediction]:
    """Yield the square of R/r^l at r = 0, by extrapolating u/r^(l + 1) from where u is still faint."""
    if level.hamiltonian.walls[0] > 0:
        yield level.prediction("R0_squared", np.zeros(len(level.energies)), 0.0)
        return
    mesh, c, power = level.solution.mesh, np.abs(level.solution.coefficients), level.l + 1
    u = c / mesh.root_weights
    peak = u[c > 1e-3].max()  # points with next to no weight hold only round-off
    risen = int(np.argmax((u > _FAINT * peak) & (c > 1e-7)))
    faint = mesh.radii[risen] * (_FAINT * peak / u[risen]) ** (1 / power)
    # The polynomial through the window from faint/3 to faint has these weights at r = 0.
    weights = chebyshev.chebvander(-2.0, 5)[0] @ np.linalg.inv(chebyshev.chebvander(_WINDOW, 5))
    window = (2 + _WINDOW) / 3

    def extrapolated(u: Radial, x: Array) -> Array:
        """In units of `faint`, since r^(l + 1) may pass the range of doubles."""
        return (u(faint * x) / x**power @ weights) ** 2

    squares = extrapolated(level.u, window)
    drift = abs(extrapolated(level.u, 2 * window)[0] - squares[0])
    if not drift < _SETTLED * squares[0]:
        yield Prediction(Name("R0_squared", level.n, level.l), findings=(_NO_LIMIT,))
        return
    of_mesh = (
        abs(extrapolated(level.alternate.u, window) - squares[0]) + level.interaction.tolerance * squares[0]
    )
    unit = faint ** (-2 * power)
    yield level.prediction("R0_squared", unit * squares, unit * (drift + of_mesh))


def anc(level: BoundLevel, request: Request) -> Iterator[Prediction]:
    """Yield the asymptotic normalisation coefficient C of u -> C W(-eta, l + 1/2, 2 kappa r).

    For an inverted level, also yield C for the size in which the state was given.
    """
    if (channel := level.interaction.channel(level.l)) is None:
        return
    thresholds = channel.far.limit + np.r_[0, level.interaction.shifts(level.l, FAR_AWAY)[:, 0]]
    binding = thresholds + level.hamiltonian.kinematics.rest - level.energies
    if binding[0] <= 0:
        return
    mesh = level.solution.mesh
    u = np.abs(level.solution.coefficients / mesh.root_weights)
    share = _MATCHED_IF_LOCAL if level.hamiltonian.kernel is None else _MATCHED_IF_NONLOCAL
    r = mesh.radii[u > share * u.max()][-1:]
    # A shift that leaves the level unbound only has to count as far off.
    log_of_W = log_of_tail(channel, np.maximum(binding, binding[0] / 10), float(r[0]))
    relative_error = abs(level.alternate.u(r)[0] / level.solution.u(r)[0] - 1) + 10 * channel.tolerance
    with np.errstate(over="ignore", invalid="ignore"):
        rows = np.abs(level.u(r)[:, 0]) * np.exp(-log_of_W)
        if rows[0] < np.finfo(float).tiny:  # that of a Rydberg level passes the range of doubles
            return
        predictions = [level.prediction("anc", rows, relative_error * rows[0])]
        if given := request.normalisations.get((level.n, level.l)):
            rows = rows / np.abs(level.u(given.r) @ given.weights)
            as_given = level.prediction("anc_as_given", rows, relative_error * rows[0])
            predictions.append(as_given.widened(DATA, given.error * rows[0]))
    yield from predictions


def phase_shifts(interaction: Interaction, channel: Channel, request: Request) -> Iterator[Prediction]:
    """Yield the phase shift at each energy, in degrees."""
    l, numerical = channel.hamiltonian.l, np.degrees(3 * channel.tolerance)
    for at, rows in zip(request.energies, phases(channel, np.array(request.energies)).T, strict=True):
        yield Prediction(Name("phase_shift", None, l, at), interaction.uncertain(l, rows, numerical))


def effective_range_expansion(
    interaction: Interaction, channel: Channel, request: Request
) -> Iterator[Prediction]:
    """Yield a and r of k^(2l+1) cot(delta) = -1/a + r k^2 / 2 + ..."""
    l, found = channel.hamiltonian.l, threshold_parameters(interaction.at_threshold(channel))
    for quantity, rows, numerical in zip(("scattering_length", "effective_range"), *found, strict=True):
        if np.isnan(rows[0]):
            name = quantity.replace("_", " ")
            text = f"The {name} of l = {l} does not exist: the tail of V falls off too slowly."
            yield Prediction(Name(quantity, None, l), findings=(Finding("long_tail", text),))
        else:
            yield Prediction(Name(quantity, None, l), interaction.uncertain(l, rows, numerical))


def resonances(interaction: Interaction, channel: Channel, request: Request) -> Iterator[Prediction]:
    """Yield E and Gamma of each pole E - i Gamma / 2 of S, counted from the lowest."""
    l, poles = channel.hamiltonian.l, find_poles(channel, request.resonances_below)
    for n, pole in enumerate(poles.found):
        energy = interaction.uncertain(l, pole.energies.real, pole.error)
        width = interaction.uncertain(l, -2 * pole.energies.imag, 2 * pole.error)
        finding, (first, last) = None, interaction.claimed
        outside = pole.probability[(pole.r < first) | (pole.r > last)].sum()
        # A narrow pole's width may be uncertain only because its energy is, and that does the energy no harm.
        is_loose = width.error > max(_LOOSE_WIDTH * width.mean, _LOOSE_WIDTH * energy.error, 10 * pole.error)
        if outside > LARGEST_SHARE_OUTSIDE or is_loose:
            text = (
                f"The resonance n = {n}, l = {l} is not trusted: it depends on V where that is not known "
                "well."
            )
            finding = Finding("resonance_undetermined", text)
        for quantity, estimate in zip(
            RESONANT, (energy, replace(width, mean=np.abs(width.mean))), strict=True
        ):
            yield Prediction(Name(quantity, n, l), estimate).doubted(finding)
    if poles.unsure_above < np.inf:
        text = (
            f"Broad resonances of l = {l} above {as_energy(poles.unsure_above)} may be missing: they would "
            "depend on finer detail of V far out than is known."
        )
        yield Prediction(Name(SEARCH, None, l), findings=(Finding("resonance_undetermined", text),))


OF_A_LEVEL = {"energy": energy, "rms_radius": rms_radius, "R0_squared": size_at_origin, "anc": anc}
OF_A_WAVE = phase_shifts, effective_range_expansion


def without_values(request: Request, finding: Finding) -> Predictions:
    """Return the rows that a request always gets, with a finding in the place of their values."""
    names = [Name(quantity, n, l) for n, l in request.levels for quantity in OF_A_LEVEL if quantity != "anc"]
    for l in request.waves:
        names += [Name("phase_shift", None, l, at) for at in request.energies]
        names += [Name("scattering_length", None, l), Name("effective_range", None, l)]
    found = [Prediction(name, findings=(finding,)) for name in names]
    found += [row for element in request.matrix_elements for row in without_a_value(element, finding)]
    return {prediction.name: prediction for prediction in found}


def _why_missing(interaction: Interaction, n: int, l: int) -> Finding:
    if interaction.may_bind(n, l):
        return Finding(
            "level_undetermined",
            f"{level_name(n, l)} has no value: within the errors of V it may or may not be bound. More "
            "precise data, a state that reaches farther, or a `tail` would decide it.",
        )
    return Finding("no_such_level", f"{level_name(n, l)} has no value: the potential does not bind it.")


def _matrix_element(
    interaction: Interaction, element: MatrixElement, levels: Mapping[int, Mapping[int, BoundLevel]]
) -> Iterable[Prediction]:
    bound = []
    for l, n, _ in element.bra, element.ket:
        if n is not None:
            if n not in levels[l]:
                return without_a_value(element, _why_missing(interaction, n, l))
            bound.append(levels[l][n])
    return to_continuum(element, *bound) if element.ket.energies else [between_levels(element, *bound)]


def predict(interaction: Interaction, request: Request) -> Predictions:
    """Return all predictions in the order asked for. A confining interaction has no scattering rows."""
    found: list[Prediction] = []
    ns = {l: [n for n, its_l in request.levels if its_l == l] for _, l in request.levels}
    levels = {l: bound_levels(interaction, l, ns[l], precise=bool(request.matrix_elements)) for l in ns}
    kinds = [kind for quantity, kind in OF_A_LEVEL.items() if quantity not in request.left_out]
    for n, l in request.levels:
        if level := levels[l].get(n):
            finding = level.finding
            found += [prediction.doubted(finding) for kind in kinds for prediction in kind(level, request)]
        else:
            found += without_values(Request(((n, l),)), _why_missing(interaction, n, l)).values()
    for l in request.open_waves:
        if channel := interaction.channel(l):
            of_wave = [*OF_A_WAVE * (l in request.waves), *[resonances] * (l in request.resonant_waves)]
            found += [prediction for kind in of_wave for prediction in kind(interaction, channel, request)]
    for element in request.matrix_elements:
        found += _matrix_element(interaction, element, levels)
    return {prediction.name: prediction for prediction in found}
