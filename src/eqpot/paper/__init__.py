"""The paper's claims, checked with its own parameters."""

AIRY_TABLE = 0, 30  # the n and digits of the one table that they read

# In paper/, each drawn from the table of its name.
PICTURES = "mesh_errors", "salpeter_tail", "phase_shifts", "yamaguchi_reach"
TABLES = "claims.csv", *(f"paper/{name}.csv" for name in PICTURES)
