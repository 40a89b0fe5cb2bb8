"""What files and objects declare of their values: packing, gaps, units and grids."""
