"""Assumed progress: planned work counts as done when the clock passes it."""
