"""From bytes to cells: sources, grids and numbers."""
