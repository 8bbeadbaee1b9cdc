"""The names of the result files."""

STATE = "state.json"
WAVEFUNCTION = "wavefunction.csv"
POTENTIAL = "potential.csv"
AUTOMATIC = "potential_auto.csv"
CURVES = "curves.csv"
RESIDUALS = "residuals.csv"
ERRORS = "potential_errors.npz"
BUDGET = "potential_budget.csv"
SAMPLES = "potential_samples.npy"
SCAN = "scan.csv"
DRAWS = "potential_draws.npz"
PREDICTIONS = "predictions.csv"
PREDICTION_WARNINGS = "predictions.json"
PREDICTION_BUDGET = "predictions_budget.csv"
PREDICTED_WAVES = "predicted_wavefunctions.csv"
SUMMARY = "summary.json"

OF_EVERY_POTENTIAL = POTENTIAL, ERRORS, BUDGET, SUMMARY, CURVES, DRAWS
OF_PREDICTIONS = PREDICTIONS, PREDICTION_WARNINGS, PREDICTION_BUDGET, PREDICTED_WAVES
# The files that only some kinds of case fill, each with what the workflow writes for the others.
WITHOUT_ROWS: dict[str, object] = {
    AUTOMATIC: {column: [] for column in ("r", "u", "V", "V_err", "trusted", "V_exact")},
    RESIDUALS: {column: [] for column in ("state", "r", "u", "error", "u_fitted", "pull")},
    SAMPLES: [],
}
ALL = STATE, WAVEFUNCTION, *OF_EVERY_POTENTIAL, *WITHOUT_ROWS, SCAN, *OF_PREDICTIONS

GATHERED = "cases.csv", "cases.tex"
CLAIMS = "claims.csv"

PICTURES = "png", "pdf"
PLOT = "potential.png", "potential.pdf"  # `eqpot invert` draws these in the case's folder
