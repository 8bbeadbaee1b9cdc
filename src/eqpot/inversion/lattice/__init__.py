"""The inversion of a wave function on a periodic cube. docs/method.md describes it."""
