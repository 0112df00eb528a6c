"""Finer and coarser meshes, and the interpolation of fields between meshes."""
