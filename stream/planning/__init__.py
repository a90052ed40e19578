"""Keeps the schedule.

Events only edit rows and flag them (`roles`, `items`, `breakdown`). At the end of a batch,
`ladder` decides how much to replan, and `report` says what moved. Start reading at `model`.
"""
