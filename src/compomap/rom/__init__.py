"""The reduced-order models, their errors, and the choice of settings."""
