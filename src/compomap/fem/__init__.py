"""Finite elements of high degree on a coarse mesh, and their broken H2 forms."""
