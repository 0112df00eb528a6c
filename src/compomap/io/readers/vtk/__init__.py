"""VTK's own formats, which compomap reads itself."""
