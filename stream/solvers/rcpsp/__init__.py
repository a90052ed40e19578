"""Searches for a short schedule of a resource-constrained project (RCPSP)."""
