"""The paper's claims, checked with its own parameters."""

AIRY_TABLE = 0, 30  # the n and digits of the one table that they read
