"""results/sweeps/NAME.csv: a row for each point of a sweep."""

from collections import Counter
from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any

from eqpot import layout
from eqpot.results.files import Columns
from eqpot.results.folder import CaseFolder
from eqpot.results.summary import Summary

_NUMBERS = (
    "points",
    "scale",
    "delta_percent",
    "max_scaled_error",
    "median_scaled_V_err",
    "trusted_fraction",
    "mean_kinetic_energy",
    "chi2_per_point",
)


def summary_numbers(summary: Summary) -> dict[str, Any]:
    """Return a summary's numbers under their own names.

    The first state's energy is `energy`, then `energy_2`.
    """
    row = {"energy" if k == 1 else f"energy_{k}": energy for k, energy in enumerate(summary.energies, 1)}
    row |= {name: getattr(summary, name) for name in _NUMBERS}
    for name, entry in summary.adjusted.items():
        row |= {f"adjusted_{name}": entry.value, f"adjusted_{name}_error": entry.error}
    if quality := summary.fit_quality:
        row |= {"chi2": quality.chi2, "dof": quality.dof, "p_value": quality.p_value}
        row |= {} if quality.rms is None else {"rms": quality.rms}
    return row


def _fitted_values(summary: Summary) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for name, entry in (summary.fit or {}).items():
        row |= {name: entry.value, f"{name}_error": entry.error}
        if summary.fit_quality and name in summary.fit_quality.systematic:
            row[f"{name}_systematic"] = summary.fit_quality.systematic[name]
    return row


def _predictions(case: CaseFolder) -> dict[str, Any]:
    """Return the predictions under names such as energy_n1_l0 and phase_shift_l0_at25."""
    row: dict[str, Any] = {}
    predictions = case.predictions
    rows_of = Counter(each.quantity for each in predictions)
    for each in predictions:
        labels = [
            f"{key}{value:.12g}" for key in ("n", "l", "at") if (value := getattr(each, key)) is not None
        ]
        if each.element:  # its name says what it is, and its one energy may be what is swept
            labels = labels[-1:] if rows_of[each.quantity] > 1 else []
        name = "_".join([each.quantity, *labels])
        row[name], row[f"{name}_error"], row[f"{name}_trusted"] = each.recovered
        row[f"{name}_reference"] = each.reference
        if each.fitted:
            row |= {f"{name}_fit_{key}": value for key, value in each.fitted._asdict().items()}
    return row


def sweep_table(
    points: Mapping[str, Mapping[str, float]], cases: Path, failed: Container[str] = ()
) -> Columns:
    """Return a row for each point, whose folder is in `cases`. One that failed has only its parameters."""
    rows = []
    for name, values in points.items():
        row: dict[str, Any] = dict(values)
        groups: dict[str, dict[str, Any]] = {"point": {"case": name}}
        if name not in failed and (case := CaseFolder(name, cases / name)).has(layout.SUMMARY):
            summary = case.summary
            groups = {
                "summary": summary_numbers(summary),
                "fit": _fitted_values(summary),
                "predicted": _predictions(case),
                **groups,
            }
        for group, entries in groups.items():
            # A user's parameter may be called `scale` or `energy` too; it keeps the plain name.
            row |= {f"{group}_{key}" if key in row else key: value for key, value in entries.items()}
        rows.append(row)
    names = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    return {key: [row.get(key) for row in rows] for key in names}
