"""Orders the steps of routes through roles, so that the sum of the routes' ends is small."""
