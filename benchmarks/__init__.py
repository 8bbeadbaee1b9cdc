"""Measurements of accuracy, statistics and speed. docs/benchmarks.md has the current figures."""

SUITES = (
    "accuracy",
    "textbook",
    "real_files",
    "ordinary_tables",
    "calibration",
    "tails",
    "faults",
    "starts",
    "predictions",
    "continuum",
    "lattices",
    "momentum",
    "channels",
    "analyses",
    "speed",
    "pipeline",
)
