"""Fits of a formula for V. `driver` does the fit, and each kind of data supplies only its residuals."""
