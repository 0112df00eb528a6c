"""A whole study: its settings, its steps, and the plan of its jobs."""
