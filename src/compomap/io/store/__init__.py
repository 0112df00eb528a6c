"""What compomap stores: NetCDF and JSON files with a format version and a provenance, written whole or not at all."""
