"""The predictors of the fields, and their ensemble."""
