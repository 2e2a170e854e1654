"""Compiled batch kernels. Importing any module here loads Numba."""
