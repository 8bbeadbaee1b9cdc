"""Measurements of accuracy, statistics and speed. docs/benchmarks.md has the current figures."""

SUITES = (
    "accuracy",
    "textbook",
    "real_files",
    "ordinary_tables",
    "salpeter",
    "calibration",
    "tails",
    "noise",
    "faults",
    "bases",
    "fits",
    "starts",
    "predictions",
    "lattices",
    "momentum",
    "channels",
    "analyses",
    "speed",
    "pipeline",
)
