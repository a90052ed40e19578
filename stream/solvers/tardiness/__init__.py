"""Searches for the order on each role, and the choice of options, with the least tardiness."""
