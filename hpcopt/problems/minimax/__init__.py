"""Minimax feed excitations (Tissi 1985), with a bound on what any excitation can reach.

`fields` or `cluster` gives the matrices, and `limits` turns the job's objective into limits on their rows. `groundwork`
runs the `solvers` that need no search, `problem` hands the rest to the islands, and `results` writes a design up.
"""
