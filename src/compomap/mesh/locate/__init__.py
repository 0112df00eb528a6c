"""Point location."""
