"""A fuzzer for the readers of users' files and values. `targets.TARGETS` lists them."""
