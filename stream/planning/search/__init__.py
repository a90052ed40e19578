"""Searches for a rank that ends the plan sooner, and decides whether the plan takes it."""
