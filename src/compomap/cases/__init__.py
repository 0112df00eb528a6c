"""Particular problems. Nothing else in the library knows of them."""
