"""The figures of a run, and the illustrations of the theory."""
