"""The names of the result files."""

STATE = "state.json"
WAVEFUNCTION = "wavefunction.csv"
POTENTIAL = "potential.csv"
AUTOMATIC = "potential_auto.csv"
CURVES = "curves.csv"
RESIDUALS = "residuals.csv"
SAMPLES = "potential_samples.npy"
SCAN = "scan.csv"
PREDICTIONS = "predictions.csv"
SUMMARY = "summary.json"

OF_EVERY_POTENTIAL = POTENTIAL, SUMMARY, CURVES
ALL = STATE, WAVEFUNCTION, POTENTIAL, AUTOMATIC, CURVES, RESIDUALS, SAMPLES, SCAN, PREDICTIONS, SUMMARY

GATHERED = "cases.csv", "cases.tex"
CLAIMS = "claims.csv"
MESH_ERRORS = "paper/mesh_errors.csv"
TAIL = "paper/salpeter_tail.csv"

PICTURES = "png", "pdf"
