"""From cells to a matrix: wide, long and plain tables."""
