"""The paper's claims, checked with its own parameters."""

AIRY_TABLE = 0, 30  # the n and digits of the one table that they read

PICTURES = "mesh_errors", "salpeter_tail", "phase_shifts"  # in paper/, each drawn from the table of its name
TABLES = "claims.csv", *(f"paper/{name}.csv" for name in PICTURES)
