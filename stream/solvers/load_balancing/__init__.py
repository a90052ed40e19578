"""Picks one of each task's options, so that the largest load of any role is small."""
