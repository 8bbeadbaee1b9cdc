"""A module for each rule, whose `run` takes a Job."""
