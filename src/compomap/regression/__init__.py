"""Regression over the parameters, and its cross-validation, on plain arrays."""
