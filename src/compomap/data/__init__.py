"""Snapshots and their fields, whatever they came from."""
