"""Chains of tasks through roles, and their order under `total_completion`."""
