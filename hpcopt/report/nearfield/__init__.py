"""The figures of a near-field run."""
