"""The formats that are read through the extra `vtk`."""
