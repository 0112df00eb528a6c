"""Laminar vortex shedding behind a square, by OpenFOAM."""
