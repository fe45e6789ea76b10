"""Yagi-Uda antennas."""
