"""The matching around one vertex: its heaviest edges, and a few more from each neighbour."""

import numpy as np

from stream.dashboard_views.naming import Scene, containing
from stream.matching.matcher import Matcher
from stream.matching.model import Endpoint
from stream.wire.errors import UnknownItemError, quoted

MAX_NEIGHBOURS = 14
MAX_BEYOND = 2  # of each neighbour, its partner first


def neighbourhood(matcher: Matcher, vertex: str) -> Scene:
    """Return the vertices and edges around a vertex.

    The centre is the vertex with that id, or else the first whose id contains it. If no id is
    given, it is a vertex of the heaviest pair.
    """
    ids, column = matcher.vertex_ids, matcher.network.vertices.column
    if not matcher.network.edge_count():
        return {"vertices": [], "edges": []}
    found = [ids.find(vertex)] if vertex else [int(column(Endpoint.matched_weight).argmax())]
    if not (found := found if found[0] else containing(ids.texts, vertex)):
        raise UnknownItemError(f"there is no vertex {quoted(vertex)}")
    (u, v, weight), partners = matcher.network.all_edges(), column(Endpoint.partner)
    centre = found[0]
    rings, reached_from = {centre: 0}, {centre: centre}

    def reach_from(index: int, most: int) -> list[int]:
        edges = np.flatnonzero((u == index) | (v == index))
        others = u[edges] + v[edges] - index
        best = others[np.lexsort((-weight[edges], others != partners[index]))]
        new = [each for each in best[: most + len(rings)].tolist() if each not in rings][:most]
        rings.update(dict.fromkeys(new, rings[index] + 1))
        reached_from.update(dict.fromkeys(new, index))
        return new

    for neighbour in reach_from(centre, MAX_NEIGHBOURS):
        reach_from(neighbour, MAX_BEYOND)
    shown = np.zeros(len(partners), bool)
    shown[list(rings)] = True
    among = shown[u] & shown[v]
    return {
        "vertices": [
            {"id": ids[index], "ring": ring, "through": ids[reached_from[index]]}
            | {
                "degree": int(column(Endpoint.degree)[index]),
                "partner": ids[partners[index]] or None,
            }
            for index, ring in rings.items()
        ],
        "edges": [
            {
                "u": ids[one],
                "v": ids[other],
                "weight": edge_weight,
                "matched": bool(partners[one] == other),
            }
            for one, other, edge_weight in zip(
                *(c[among].tolist() for c in (u, v, weight)), strict=True
            )
        ],
    }
