"""The names of the result files."""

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

CLAIMS = "claims.csv"
MESH_ERRORS = "paper/mesh_errors.csv"
TAIL = "paper/salpeter_tail.csv"

PICTURES = "png", "pdf"


def extra_files(spec: dict[str, Any]) -> list[str]:
    has_table = any("file" in keys for keys in spec["state"])
    return [AUTOMATIC] * ("mesh" in spec) + [RESIDUALS] * has_table


def potential_files(spec: dict[str, Any]) -> tuple[str, ...]:
    """What the potential stage writes for this case."""
    return POTENTIAL, SUMMARY, CURVES, *extra_files(spec)


def case_files(spec: dict[str, Any]) -> tuple[str, ...]:
    """The files that a reader of the case's results wants."""
    return *potential_files(spec), WAVEFUNCTION, *[SCAN] * ("scan" in spec)
