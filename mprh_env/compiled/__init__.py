"""What compiled code is made of: kernels, the structs they work on, and random streams.

With `NUMBA_DISABLE_JIT=1` every kernel runs as plain Python on NumPy arrays, with bounds checks.
"""
