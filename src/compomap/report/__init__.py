"""The figures and the summary of a run."""
