"""Seeded graphs, and the public ones with their optima."""

import csv
import random

from stream import read_events


def random_edges(seed, vertices, edges, weights=None):
    """Triples, of which some repeat a pair. With `weights` there are ties."""
    rng = random.Random(seed)
    return [
        (*rng.sample(range(vertices), 2), rng.choice(weights) if weights else rng.random())
        for _ in range(edges)
    ]


def final(triples):
    """The edges that are left, by pair."""
    last = {(min(u, v), max(u, v)): weight for u, v, weight in triples}
    return {pair: weight for pair, weight in last.items() if weight > 0}


def columns(triples):
    return tuple(map(list, zip(*triples, strict=True))) or ([], [], [])


def with_optima(folder):
    """The name, the events and the exact optimum of each."""
    with (folder / "graphs/optima.csv").open() as file:
        for row in csv.DictReader(file):
            summed = "number of lines" in row["note"]
            events = [
                e.event for e in read_events(folder / "graphs" / row["file"], sum_repeats=summed)
            ]
            yield row["file"] + ", summed" * summed, events, float(row["optimum"])


def triples_of(events):
    return [(event["u"], event["v"], event.get("weight", 1)) for event in events]
