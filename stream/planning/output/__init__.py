"""The last step of a batch: what subscribers and readers are told."""
