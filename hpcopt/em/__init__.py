"""Pure electromagnetics: arrays in, arrays out. SI units, and the time factor exp(+jωt)."""

SPEED_OF_LIGHT = 299_792_458.0
IMPEDANCE = 376.730313412  # of free space, in ohms
