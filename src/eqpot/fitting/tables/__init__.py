"""The residuals of a form against tables."""
