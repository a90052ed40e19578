"""The first step of a batch: each event becomes changes to the plan's rows."""
