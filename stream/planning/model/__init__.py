"""The stored rows of a plan, and the structure that links them."""
