"""The stages of a case. `run_case` and the pipeline's rules both run these."""
