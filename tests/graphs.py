"""Seeded graphs, and the public ones with their optima."""

import csv
import random

from stream import read_events


def random_edges(seed, vertices, edges, weights=None):
    """Return triples `(u, v, weight)`, some of which repeat a pair. `weights` brings ties."""
    rng = random.Random(seed)
    return [
        (*rng.sample(range(vertices), 2), rng.choice(weights) if weights else rng.random())
        for _ in range(edges)
    ]


def final(triples):
    """Return the weight of each pair that is left after all the triples have been applied."""
    last = {(min(u, v), max(u, v)): weight for u, v, weight in triples}
    return {pair: weight for pair, weight in last.items() if weight > 0}


def columns(triples):
    return tuple(map(list, zip(*triples, strict=True))) or ([], [], [])


def with_optima(folder):
    """Yield the name, the events and the exact optimum of each public graph."""
    with (folder / "graphs/optima.csv").open() as file:
        for row in csv.DictReader(file):
            summed = "number of lines" in row["note"]
            events = [
                e.event for e in read_events(folder / "graphs" / row["file"], sum_repeats=summed)
            ]
            yield row["file"] + ", summed" * summed, events, float(row["optimum"])


def triples_of(events):
    return [(event["u"], event["v"], event.get("weight", 1)) for event in events]
