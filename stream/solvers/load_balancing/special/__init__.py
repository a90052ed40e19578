"""Page's methods for special structures. Each is a `Decide` for `search.least_limit`."""
