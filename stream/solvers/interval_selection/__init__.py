"""Picks the most valuable requests that fit their windows, and a start for each."""
