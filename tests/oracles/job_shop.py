"""Checks a snapshot against a job shop file, read here without the project's reader."""

from itertools import pairwise

from tests.oracles.promises import check_one_thing_at_a_time, intervals_of


def check_job_shop(path, snapshot):
    """Check that a snapshot is a valid schedule of the job shop, and return its makespan."""
    placed = intervals_of(snapshot)
    roles = {slot["task"]: slot["role"] for slot in snapshot["schedule"]["slots"]}
    rows = [line.split() for line in path.read_text().splitlines() if line and line[0] != "#"]
    assert len(placed) == sum(len(row) // 2 for row in rows[1:])
    for job, row in enumerate(rows[1:], 1):
        tasks = [f"j{job}-o{step}" for step in range(1, len(row) // 2 + 1)]
        for task, machine, time in zip(tasks, row[::2], row[1::2], strict=True):
            [[start, end]] = placed[task]
            assert (roles[task], end - start) == (f"m{machine}", int(time))
        assert all(placed[first][0][1] <= placed[then][0][0] for first, then in pairwise(tasks))
    check_one_thing_at_a_time(roles, placed)
    times = [time for [span] in placed.values() for time in span]
    return max(times) - min(times)
