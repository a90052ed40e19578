"""Compiles functions with Numba, and keeps the results on disk."""
