"""The kinds of state. Each file has one: its keys, checks and input files, and how it is built."""
