"""The numbers that a case gives, each with its symbol and unit: what a sweep follows from point to point."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from eqpot.results.dimensions import fitted_units, parameter_units
from eqpot.results.latex import symbol_in_text
from eqpot.results.predictions import StoredPrediction
from eqpot.results.summary import Summary
from eqpot.results.units import Unit
from eqpot.uncertainty.trust import RESONANT


class Outcome(NamedTuple):
    label: str  # text, with LaTeX between $ signs
    unit: Unit
    value: float | None
    error: float | None = None
    trusted: bool = True
    reference: float | None = None
    spans_decades: bool = False
    leaves_out_points: bool = False  # it is taken over the trusted ones, and some are not
    may_diverge: bool = False  # so that a change of sign may be by way of infinity


def _predicted(
    summary: Summary, predictions: Sequence[StoredPrediction], *quantities: str
) -> Iterator[Outcome]:
    rows_of = Counter(each.quantity for each in predictions)
    for each in predictions:
        if each.quantity in quantities:
            # A matrix element's one energy may be what is swept.
            names_energy = each.at is not None and not (each.element and rows_of[each.quantity] == 1)
            label = f"{each.subject}: {each.label}" + (f" at {each.at:g}" if names_energy else "")
            unit, diverges = (
                each.unit(summary.units),
                each.quantity in ("scattering_length", "effective_range"),
            )
            yield Outcome(label, unit, *each.recovered, each.reference, may_diverge=diverges)


def outcomes(
    summary: Summary, predictions: Sequence[StoredPrediction], written: Mapping[str, Any]
) -> Iterator[Outcome]:
    """Yield a case's numbers, with the most telling first."""
    units = fitted_units(summary, written)
    for name, entry in (summary.fit or {}).items():
        yield Outcome(f"fitted {symbol_in_text(name)}", units.get(name, Unit()), entry.value, entry.error)
    if summary.fit_quality:
        yield Outcome("$p$ of the fit", Unit(), summary.fit_quality.p_value, spans_decades=True)
    for name, entry in summary.adjusted.items():
        unit = parameter_units(written).get(name, Unit())
        yield Outcome(f"adjusted {symbol_in_text(name)}", unit, entry.value, entry.error)
    elements = {each.quantity for each in predictions if each.element}
    yield from _predicted(
        summary, predictions, "energy", "scattering_length", "effective_range", *RESONANT, *elements
    )
    yield Outcome(r"$\delta$", Unit.named("%"), summary.delta_percent, spans_decades=True)
    for k, energy in enumerate(() if predictions else summary.energies, 1):  # else they are among those
        label = f"$E_{{{k}}}$" if len(summary.energies) > 1 else "$E$"
        yield Outcome(label, Unit.of(summary.units, energy=1), energy)
    yield from _predicted(summary, predictions, "rms_radius")
    errors = {
        "largest scaled error": summary.max_scaled_error,
        "median scaled error bar": summary.median_scaled_V_err,
    }
    for label, error in errors.items():
        yield Outcome(
            label, Unit(), error, spans_decades=True, leaves_out_points=summary.trusted_fraction < 1
        )
    yield from _predicted(summary, predictions, "R0_squared", "anc", "phase_shift")
    yield Outcome("$h$", Unit.of(summary.units, length=1), summary.scale)


def _rounded(values: Iterable[float | None]) -> list[str]:
    """Return the values to ten digits, so that round-off makes no difference."""
    return [f"{value:.10g}" for value in values]


def varying(
    points: Mapping[str, list[Outcome]], swept: Mapping[str, Mapping[str, float]]
) -> dict[str, dict[str, Outcome]]:
    """Return, by label and point, the outcomes that vary and do not just repeat a parameter in `swept`."""
    table: dict[str, dict[str, Outcome]] = {}
    for point, found in points.items():
        for outcome in found:
            if outcome.value is not None:
                table.setdefault(outcome.label, {})[point] = outcome

    def tells_something(column: dict[str, Outcome]) -> bool:
        values = _rounded(outcome.value for outcome in column.values())
        parameters = zip(*(swept[point].values() for point in column), strict=True)
        return len(points) == 1 or (len(set(values)) > 1 and values not in map(_rounded, parameters))

    return {label: column for label, column in table.items() if tells_something(column)}
