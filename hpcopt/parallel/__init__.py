"""The only importer of mpi4py, with a one-process twin."""
