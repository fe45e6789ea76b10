"""Parallel wires, fed at the centre of one. The boom lies along x, and lengths are in wavelengths.

A design is a row of 2N - 1 numbers: the lengths of its N elements from the rear, then the spacings between them.
"""
