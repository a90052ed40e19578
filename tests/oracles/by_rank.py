"""The schedule as a function of the rank: each task in turn fills what those before it left."""

import math

from tests.oracles.minutes import BEYOND
from tests.oracles.network import Network, Times


def fill_by_rank(facts, ranked, appointments):
    """`Times` with every task that fits placed. The given appointments hold, and no others."""
    jobs, times = Network(facts).jobs(), Times(facts, {})
    placed = times.placed
    for name in appointments:
        job, start = jobs[name], jobs[name]["fixed_start"]
        end = job["minutes"].earliest(start, job["duration"]) if job["duration"] else start
        placed[name] = [[start, end]]
    for name in ranked:
        job, minutes = jobs[name], jobs[name]["minutes"]
        if name in appointments:
            placed[name][0][1] = max(placed[name][0][1], times.bounds(name)[1])
        if job["fixed_start"] is not None or times.ready(name) == math.inf:
            continue
        moment, left, spans = max(facts.now, times.ready(name)), job["duration"], []
        rivals = [other for other in placed if job["role"] and jobs[other]["role"] == job["role"]]
        for start, end in sorted(span for other in rivals for span in placed[other]):
            if left and start < end and moment < end and start < minutes.earliest(moment, left):
                if job["preemptive"] and (free := minutes.between(moment, start)):
                    spans.append([minutes.latest(moment, 0), minutes.earliest(moment, free)])
                    left -= free
                moment = end
        last = [minutes.latest(moment, 0), minutes.earliest(moment, left)] if left else [moment] * 2
        last[1] = max(last[1], times.bounds(name)[1])
        if last[1] <= min(job["closes"], BEYOND - 1):
            placed[name] = [*spans, last]
    return times
