"""A linear array, synthesised to a mask."""
