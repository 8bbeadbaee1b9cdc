"""Measurements of accuracy, statistics and speed. docs/benchmarks.md has the current figures."""
