"""The names of the result files."""

STATE = "state.json"
WAVEFUNCTION = "wavefunction.csv"
POTENTIAL = "potential.csv"
AUTOMATIC = "potential_auto.csv"
CURVES = "curves.csv"
RESIDUALS = "residuals.csv"
ERRORS = "potential_errors.npz"
SAMPLES = "potential_samples.npy"
SCAN = "scan.csv"
DRAWS = "potential_draws.npz"
PREDICTIONS = "predictions.csv"
PREDICTION_WARNINGS = "predictions.json"
SUMMARY = "summary.json"
EXTRAS = ".extras.zip"  # the files that only some kinds of case have, on their way between two rules

OF_EVERY_POTENTIAL = POTENTIAL, ERRORS, SUMMARY, CURVES
ALL = (
    STATE,
    WAVEFUNCTION,
    POTENTIAL,
    AUTOMATIC,
    CURVES,
    RESIDUALS,
    ERRORS,
    SAMPLES,
    SCAN,
    DRAWS,
    PREDICTIONS,
    PREDICTION_WARNINGS,
    SUMMARY,
    EXTRAS,
)

GATHERED = "cases.csv", "cases.tex"
CLAIMS = "claims.csv"

PICTURES = "png", "pdf"
