"""The inversion of a wave function on a periodic cube. docs/lattices.md describes it."""
