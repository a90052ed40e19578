"""Optional work: picks the most valuable requests that fit their windows, and when each starts."""
