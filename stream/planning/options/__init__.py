"""Tasks whose role the service chooses, and tasks that must stay on different roles."""
