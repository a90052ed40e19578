"""Small parts that several layers of the service share."""
