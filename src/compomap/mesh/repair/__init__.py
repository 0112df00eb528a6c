"""From the cells or points that a file holds to one conforming mesh of simplices."""
