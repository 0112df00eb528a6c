"""Readers of what solvers write. `read_solution` tells the formats apart by their content."""
