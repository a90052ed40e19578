"""The scheduler itself, which gives each task its time on its role."""
