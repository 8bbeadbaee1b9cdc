"""The numbers that a case gives, each with its symbol and unit: what a sweep follows from point to point."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from eqpot.results.dimensions import fitted_units
from eqpot.results.latex import symbol_in_text
from eqpot.results.predictions import Prediction
from eqpot.results.summary import Summary
from eqpot.results.units import Unit


class Outcome(NamedTuple):
    label: str  # text, with LaTeX between $ signs
    unit: Unit
    value: float | None
    error: float | None = None
    trusted: bool = True
    reference: float | None = None
    spans_decades: bool = False


def _predicted(summary: Summary, predictions: Sequence[Prediction], *quantities: str) -> Iterator[Outcome]:
    for each in predictions:
        if each.quantity in quantities:
            label = f"{each.subject}: {each.label}" + ("" if each.at is None else f" at {each.at:g}")
            yield Outcome(label, each.unit(summary.units), *each.recovered, each.reference)


def outcomes(
    summary: Summary, predictions: Sequence[Prediction], written: Mapping[str, Any]
) -> Iterator[Outcome]:
    """The most telling first."""
    units = fitted_units(summary, written)
    for name, entry in (summary.fit or {}).items():
        yield Outcome(f"fitted {symbol_in_text(name)}", units.get(name, Unit()), entry.value, entry.error)
    if summary.fit_quality:
        yield Outcome("$p$ of the fit", Unit(), summary.fit_quality.p_value, spans_decades=True)
    yield from _predicted(summary, predictions, "energy", "scattering_length", "effective_range")
    yield Outcome(r"$\delta$", Unit.named("%"), summary.delta_percent, spans_decades=True)
    for k, energy in enumerate(() if predictions else summary.energies, 1):  # else they are among those
        label = f"$E_{{{k}}}$" if len(summary.energies) > 1 else "$E$"
        yield Outcome(label, Unit.of(summary.units, energy=1), energy)
    yield from _predicted(summary, predictions, "rms_radius")
    yield Outcome("largest scaled error", Unit(), summary.max_scaled_error, spans_decades=True)
    yield Outcome("median scaled error bar", Unit(), summary.median_scaled_V_err, spans_decades=True)
    yield from _predicted(summary, predictions, "R0_squared", "anc", "phase_shift")
    yield Outcome("$h$", Unit.of(summary.units, length=1), summary.scale)


def varying(points: Mapping[str, list[Outcome]]) -> dict[str, dict[str, Outcome]]:
    """By label and then by point, the outcomes that are not the same at every point."""
    table: dict[str, dict[str, Outcome]] = {}
    for point, found in points.items():
        for outcome in found:
            if outcome.value is not None:
                table.setdefault(outcome.label, {})[point] = outcome
    return {
        label: column
        for label, column in table.items()
        if len(points) == 1 or len({f"{each.value:.10g}" for each in column.values()}) > 1
    }
