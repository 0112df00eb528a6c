"""Readers, the run table and the NetCDF formats."""
