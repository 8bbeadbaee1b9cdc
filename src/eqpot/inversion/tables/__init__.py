"""The inversion of a state that is known as a table of numbers."""
