"""Comparing the shapes of two meshes, and morphing one onto the other."""
