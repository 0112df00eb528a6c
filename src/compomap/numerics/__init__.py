"""POD and regression, on plain arrays."""
