"""The public functions and their results. docs/python.md shows their use."""
