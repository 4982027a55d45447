"""Compiling with Numba: the kernel decorator, and the records that kernels work on."""
