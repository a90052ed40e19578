"""The middle step of a batch: deciding how much of the schedule to redo, and redoing it."""
