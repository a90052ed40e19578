"""The schedule as a function of the rank: each task in turn fills what those before it left."""

import math

from tests.oracles.minutes import BEYOND
from tests.oracles.network import Network, Times


def fill_by_rank(facts, ranked, running, appointments):
    """Return `Times` in which every task that fits is placed.

    Only the given `appointments` are kept. The others are placed by rank.
    """
    jobs = Network(facts).jobs()
    fixed = {name for name, job in jobs.items() if job["fixed_start"] is not None}
    times = Times(facts, {}, fixed - set(appointments))
    placed = times.placed

    def fill(name, moment):
        job, minutes, left, spans = jobs[name], jobs[name]["minutes"], jobs[name]["duration"], []
        rivals = [other for other in placed if job["role"] and jobs[other]["role"] == job["role"]]
        for start, end in sorted(span for other in rivals for span in placed[other]):
            if left and start < end and moment < end and start < minutes.earliest(moment, left):
                if job["preemptive"] and (free := minutes.between(moment, start)):
                    spans.append([minutes.latest(moment, 0), minutes.earliest(moment, free)])
                    left -= free
                moment = end
        last = [minutes.latest(moment, 0), minutes.earliest(moment, left)] if left else [moment] * 2
        placed[name] = [*spans, last]

    for name in running:
        fill(name, max(facts.now, jobs[name]["opens"]))
        if placed[name][0][1] > min(jobs[name]["closes"], BEYOND - 1):
            del placed[name]
    for name in appointments:
        fill(name, jobs[name]["fixed_start"])
        if placed[name][0][0] != jobs[name]["fixed_start"]:
            del placed[name]
    for name in ranked:
        if name not in (*running, *appointments) and times.ready(name) < math.inf:
            moment = max(facts.now, times.ready(name), jobs[name]["fixed_start"] or facts.now)
            fill(name, times.reached_at(name) or moment)
        if name in placed:
            last = placed[name][-1]
            last[1] = max(last[1], times.bounds(name)[1])
            if last[1] > min(jobs[name]["closes"], BEYOND - 1):
                del placed[name]
    return times
