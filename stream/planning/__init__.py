"""Keeps the schedule of one workspace valid and current.

A batch of events passes through three stages, which `batch.Batch` and `output.reporter` run:

1. **Edits.** Each event changes rows of the plan and flags them (`edits`). Slots move only if
   an event needs a current schedule, as a baseline does.
2. **Replanning.** `replan.ladder` decides how much of the schedule to redo, and `schedule` redoes
   it. `options` chooses who does a task, and `requests` decides which requests are admitted.
3. **Output.** `output` compares the rows that the batch has touched with what subscribers last
   heard, and writes the difference as updates.

`model` defines the tables that all three work on, so start reading there. `worktime` turns working
time into dates, `assumed` counts planned work as done when the clock passes it, and `search` looks
for a better order of the tasks between batches.
"""
