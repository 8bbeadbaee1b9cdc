"""Synthetic states with known potentials, and the trials that judge eqpot on them.

The tests run small samples of these, and the benchmarks run large ones.
"""
