"""The sections of scripts/bench. Each is a function that yields rows of its table."""
