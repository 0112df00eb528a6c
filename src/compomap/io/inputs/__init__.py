"""From what users bring to a snapshot set: the run table, its files, and data in memory."""
