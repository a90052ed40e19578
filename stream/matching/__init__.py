"""Keeps a weighted matching of at least half the optimum, while edges come, go and change."""
