"""The names of the result files."""

STATE = "state.json"
WAVEFUNCTION = "wavefunction.csv"
POTENTIAL = "potential.csv"
AUTOMATIC = "potential_auto.csv"
CURVES = "curves.csv"
RESIDUALS = "residuals.csv"
SCAN = "scan.csv"
SUMMARY = "summary.json"

OF_EVERY_POTENTIAL = POTENTIAL, SUMMARY, CURVES
ALL = STATE, WAVEFUNCTION, POTENTIAL, AUTOMATIC, CURVES, RESIDUALS, SCAN, SUMMARY

CLAIMS = "claims.csv"
MESH_ERRORS = "paper/mesh_errors.csv"
TAIL = "paper/salpeter_tail.csv"

PICTURES = "png", "pdf"
