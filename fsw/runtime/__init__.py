"""What lets numba compile a tick: kernels, and the records that they share with Python."""
