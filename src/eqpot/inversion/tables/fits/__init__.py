"""Fits of a formula for V to tables."""
