"""Censored regression: terms, their design matrix, the fit, and its tests."""
