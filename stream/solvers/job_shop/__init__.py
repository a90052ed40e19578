"""Searches for the order on each role, and the choice of roles, that ends a plan soonest."""
