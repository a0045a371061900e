"""Numba, made to compile our kernels sooner. Only this package uses its private parts."""
