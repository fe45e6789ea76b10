"""Figures of a reflector and its coverage."""
