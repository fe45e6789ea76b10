"""The figures of a linear array."""
