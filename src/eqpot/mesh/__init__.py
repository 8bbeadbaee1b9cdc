"""Lagrange meshes, kinetic operators and the forward solver. Knows no files, config or plots."""
