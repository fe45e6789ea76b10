"""A cluster of feeds on an offset dish, as a source of matrices."""
