"""What the Snakefile and its scripts need: the jobs of a run, and whether each is up to date."""
