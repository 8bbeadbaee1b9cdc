"""The value of a checked formula, with its digits intact at every point."""
