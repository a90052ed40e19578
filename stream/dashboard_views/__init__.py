"""The data that the dashboard draws.

Each view returns a *scene*: a dictionary that goes to the browser as JSON. However large the
workspace is, a scene is bounded by what is in view. Times are Unix seconds, or None if there is
none.
"""
