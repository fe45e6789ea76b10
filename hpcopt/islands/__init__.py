"""Epochs, migration, stopping, and when to checkpoint."""
