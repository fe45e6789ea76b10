"""The figures of a Yagi."""
