"""Slow, obvious twins of the engine, written from the documentation. They import nothing of it."""
