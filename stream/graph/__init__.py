"""Graph structures on tables of rows. Nothing here knows of plans."""
