"""Potentials from tables, with a band of one standard error."""
