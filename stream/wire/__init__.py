"""The events, updates and answers that go over the wire, and what their values mean."""
