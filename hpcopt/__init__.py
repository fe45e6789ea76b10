"""Island-model antenna optimisation on MPI clusters."""

__version__ = "0.1.0"
