"""The inversion of a state that is known at every radius."""
