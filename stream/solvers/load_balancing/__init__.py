"""Who does what: picks one of each task's options, so that the largest load of a role is small."""
