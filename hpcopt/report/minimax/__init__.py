"""The figures of minimax excitations."""
