"""The names of a case's result files."""

from typing import Any

STATE = "state.json"
WAVEFUNCTION = "wavefunction.csv"
POTENTIAL = "potential.csv"
AUTOMATIC = "potential_auto.csv"
CURVES = "curves.csv"
RESIDUALS = "residuals.csv"
SCAN = "scan.csv"
SUMMARY = "summary.json"

ALL = STATE, WAVEFUNCTION, POTENTIAL, AUTOMATIC, CURVES, RESIDUALS, SCAN, SUMMARY


def potential_files(spec: dict[str, Any]) -> tuple[str, ...]:
    """What the potential stage writes for this case."""
    has_table = any("file" in keys for keys in spec["state"])
    return POTENTIAL, SUMMARY, CURVES, *[AUTOMATIC] * ("mesh" in spec), *[RESIDUALS] * has_table


def case_files(spec: dict[str, Any]) -> tuple[str, ...]:
    """The files that a reader of the case's results wants."""
    return *potential_files(spec), WAVEFUNCTION, *[SCAN] * ("scan" in spec)
