"""The inversion of a noisy table, by fitting the states of a flexible potential to it."""
