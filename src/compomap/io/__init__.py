"""Files: solvers' formats, users' inputs, what compomap stores, and what it exports."""
