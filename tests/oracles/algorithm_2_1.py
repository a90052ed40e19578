"""Van den Eelaart's Algorithm 2.1 with release dates and preemption, as the thesis gives it."""


def decision_measure(job, objective="makespan"):
    """Return the key by which a role chooses among its jobs. The smallest key wins."""
    tail = job["duration"] + job["dependent_work"]
    order = -tail if objective == "makespan" else tail
    return (
        -job["priority"],
        job["deadline"],
        not job["begun"],
        order,
        -len(job["roles"]),
        job["created"],
    )


def highest_priority_first(jobs, now, objective="makespan"):
    """Schedule the jobs, and return each one's [start, end] intervals."""
    moments = {now} | {job["release"] for job in jobs.values() if job["release"] > now}
    intervals = {name: [] for name in jobs}
    running, completed = {}, set()

    def available(t):
        return [
            name
            for name, job in jobs.items()
            if name not in completed and job["release"] <= t and job["after"] <= completed
        ]

    def free_at_once(name):
        job = jobs[name]
        over = all(intervals[other][-1][1] <= max(now, job["opens"]) for other in job["after"])
        return over and job["release"] <= max(now, job["opens"])

    def measure(name):
        running = jobs[name]["begun"] and not jobs[name]["preemptive"] and free_at_once(name)
        return not running, decision_measure(jobs[name], objective)

    def processor(name):
        return jobs[name]["role"] or ("alone", name)

    while moments:
        t = min(moments)
        moments.remove(t)
        for role, name in list(running.items()):
            if intervals[name][-1][1] == t:
                completed.add(running.pop(role))
        while instant := [name for name in available(t) if not jobs[name]["duration"]]:
            completed.update(instant)
            intervals.update({name: [[t, t]] for name in instant})
        for role in {processor(name) for name in available(t)}:
            mine = [name for name in available(t) if processor(name) == role]
            best = min(mine, key=measure)
            if current := running.get(role):
                if current == best or not jobs[current]["preemptive"]:
                    continue
                intervals[current][-1][1] = t
            left = jobs[best]["duration"] - sum(end - start for start, end in intervals[best])
            intervals[best].append([t, t + left])
            running[role] = best
            moments.add(t + left)
    return intervals
