"""Fits without some of the training snapshots: to choose settings, and to measure errors."""
