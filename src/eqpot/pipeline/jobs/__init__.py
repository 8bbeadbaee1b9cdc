"""A module for each rule, whose `run` takes a Job. Each imports only what it uses: that is what reruns it."""
