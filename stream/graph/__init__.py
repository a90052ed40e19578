"""Tables of rows and the graph structures built on them. Nothing here knows of plans."""
