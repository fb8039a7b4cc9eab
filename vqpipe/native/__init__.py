"""Numba kernels, compiled once and loaded afterwards as plain machine code."""
