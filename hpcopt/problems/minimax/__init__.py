"""Minimax feed excitations (Tissi 1985), with a bound on what any excitation can reach."""
